"""numba's cache on disk, made safe against upgrades and full disks."""

import contextlib
import functools
import hashlib
import re
from pathlib import Path
from typing import Any

from numba.core import caching

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^ *from (distmoo[\w.]*) import [(\s]*(\w+)", re.MULTILINE)


class KernelCache(caching.FunctionCache):
    """numba looks only at a kernel's own file, and would miss a change in a helper or a constant that it imports."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        sources = sorted(_sources_of(function.__module__))
        stamp = hashlib.sha256(b"".join(_read(module)[0] for module in sources)).hexdigest()
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged file is compiled again
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            # The index is written first, and may now name the file of an older kernel.
            with contextlib.suppress(OSError):
                for path in Path(self.cache_path).glob(f"{self._impl.filename_base}.*"):
                    path.unlink()


@functools.cache
def _sources_of(module: str) -> set[str]:
    """The module, and all of the package that it imports."""
    found = {module}
    waiting = [module]
    while waiting:
        fresh = _read(waiting.pop())[1] - found
        found |= fresh
        waiting += fresh
    return found


@functools.cache
def _read(module: str) -> tuple[bytes, set[str]]:
    """The digest of a module's source, and what it may import."""
    try:
        source = _ROOT.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    except OSError:
        return b"", set()
    pairs = _IMPORT.findall(source)
    names = {name.decode() for package, member in pairs for name in (package, package + b"." + member)}
    return hashlib.sha256(source).digest(), names
