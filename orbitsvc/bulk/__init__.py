"""Jobs in parts, for results that outgrow memory."""
