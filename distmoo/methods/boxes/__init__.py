"""Box collections that follow only the set of interest."""
