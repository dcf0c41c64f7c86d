"""The method table, an adapter for each method, and the guard of `auto`."""
