"""Radio formulas, each for scalars and arrays alike."""
