"""Radio formulas. Each name ends in its unit; the arguments broadcast, and the result has their common shape."""
