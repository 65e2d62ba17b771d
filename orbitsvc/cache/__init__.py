"""The database of every edition of every source."""
