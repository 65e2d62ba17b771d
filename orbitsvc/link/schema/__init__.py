"""The link file: its tables, and the checks on them."""
