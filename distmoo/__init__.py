"""Multi-objective optimisation that gives the whole picture of a problem.

`__init__.pyi` lists the public interface; everything else is private. Each name is imported on first
use, which keeps `import distmoo` and the start of worker processes quick.
"""

import lazy_loader

from distmoo.model import importing as _importing

_import, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    with _importing.uninterrupted():
        return _import(name)
