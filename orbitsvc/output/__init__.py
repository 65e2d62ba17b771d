"""Tables as text, files, calendars and pictures."""
