"""Zeros of holomorphic functions, by the argument principle."""
