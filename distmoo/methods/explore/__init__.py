"""Families without a grid: descents from scattered starts, and a graph of the optima that they lead to."""
