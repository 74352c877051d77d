"""Dominance and archives."""
