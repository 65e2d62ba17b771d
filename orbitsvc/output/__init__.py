"""Tables as text and files, and their plots."""
