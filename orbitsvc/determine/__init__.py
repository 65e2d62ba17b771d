"""What measurements say: which satellite it is, what its elements are, and where the receiver stands."""
