"""Array formulas of orbits that know no catalogue: time, frames, Kepler, interpolation and the Sun."""
