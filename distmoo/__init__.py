"""Multi-objective optimisation that gives the whole picture of a problem.

`__init__.pyi` lists the public interface; everything else is private. Each name is imported on first
use, which keeps `import distmoo` and the start of worker processes quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
