"""Array maths of orbits: time, frames, Kepler, SGP4 and the Sun."""
