"""The link file, and budgets for one geometry or for every pass."""
