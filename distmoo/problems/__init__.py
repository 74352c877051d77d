"""Built-in test problems, all compiled."""

from distmoo.problems._catalogue import get, names

__all__ = ["get", "names"]
