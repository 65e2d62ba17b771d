"""The catalogue, and finding satellites in it."""
