"""Built-in test problems, all compiled."""

from distmoo.problems._catalogue import get, names
from distmoo.problems._fronts import reference_front
from distmoo.problems._shifting import shifted

__all__ = ["get", "names", "reference_front", "shifted"]
