"""Host functions: the caller's own Python, called strictly and at most once for each call kept."""
