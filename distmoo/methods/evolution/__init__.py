"""Evolutionary methods, and islands of them."""
