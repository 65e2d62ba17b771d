"""Orbital elements: the catalogue, its file formats, the cache and the providers."""
