"""Submitting a run to a cluster."""
