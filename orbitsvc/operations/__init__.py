"""Contact plans, rotator paths and live control of a station."""
