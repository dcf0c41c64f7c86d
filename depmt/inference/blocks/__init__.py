"""Block models that are estimated from the samples, and the null of their statistics."""
