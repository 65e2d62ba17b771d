"""What a station sees, and when."""
