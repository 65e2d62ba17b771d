"""How much of the time places see a constellation."""
