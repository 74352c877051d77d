"""The optimisers, a folder for each family."""
