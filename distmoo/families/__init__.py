"""Families: the connected sets of locally optimal designs, from values on a grid or from a covering."""
