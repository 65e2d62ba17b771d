"""Ground stations, their horizons, and the files that both come in."""
