"""Where a thing is, whether element sets or an ideal slot say so."""
