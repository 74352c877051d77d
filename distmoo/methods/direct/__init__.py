"""Direct search: polling around the points of a list."""
