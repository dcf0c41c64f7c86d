"""The method table, an adapter for each method, and the rule of `auto`."""
