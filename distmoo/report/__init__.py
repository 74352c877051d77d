"""Figures and summaries, made from plain data."""
