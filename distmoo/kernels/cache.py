"""numba's cache on disk, made safe against upgrades, damage and full disks.

numba looks only at a function's own file, and would miss a change in a helper or a constant that it imports. It has
no public way to mend that, so this file alone uses its private names. Where one is missing, nothing is cached.
"""

import contextlib
import functools
import hashlib
import re
from pathlib import Path
from typing import Any

from distmoo.kernels.tally import Tally

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^ *from (distmoo[\w.]*) import [(\s]*(\w+)", re.MULTILINE)


def attach_cache(compiled: Any) -> "KernelCache | None":
    """Give a numba function its cache, if it can have one."""
    if not hasattr(compiled, "_cache"):
        return None
    try:
        compiled._cache = cache = KernelCache(compiled.py_func)  # noqa: SLF001
    except (RuntimeError, ImportError, AttributeError, TypeError):  # no writable place, or another numba
        return None
    return cache


class KernelCache:
    """Stands in for numba's own, and leaves to that all that it does not change."""

    def __init__(self, function: Any) -> None:
        from numba.core import caching

        self._numbas = cache = caching.FunctionCache(function)
        self._name = cache._impl.filename_base  # noqa: SLF001
        if not hasattr(cache, "_cache_file"):
            raise AttributeError("This numba keeps its stamp elsewhere.")
        stamp = _stamp(Path(function.__code__.co_filename))
        cache._cache_file = caching.IndexDataCacheFile(cache.cache_path, self._name, stamp)  # noqa: SLF001
        self._read_index = cache._cache_file._load_index  # noqa: SLF001
        self.tally = Tally(Path(cache.cache_path, f"{self._name}.tally"))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numbas, name)

    def has_entries(self, compiled: Any) -> bool:
        """For this kind of CPU; the nodes of a cluster may share a home."""
        try:
            return any(key[1] == compiled.targetctx.codegen().magic_tuple() for key in self._read_index())
        except Exception:  # a damaged file
            return False

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._numbas.load_overload(*arguments)
        except Exception:  # a damaged file is compiled again
            self._forget()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._numbas.save_overload(*arguments)
        except OSError:  # the index is written first, and may now name the file of an older kernel
            self._forget()

    def _forget(self) -> None:
        with contextlib.suppress(OSError):
            for path in Path(self.cache_path).glob(f"{self._name}.*"):
                path.unlink()


@functools.cache
def _stamp(file: Path) -> str:
    """A digest of the file, and of all of the package that it imports."""
    found = [file]
    for each in found:
        found += _read(each)[1].difference(found)
    return hashlib.sha256(b"".join(sorted(_read(each)[0] for each in found))).hexdigest()


@functools.cache
def _read(file: Path) -> tuple[bytes, set[Path]]:
    """The digest of a file, and the files that it may import."""
    try:
        source = file.read_bytes()
    except OSError:
        return b"", set()
    imported = set()
    for package, member in _IMPORT.findall(source):
        path = _ROOT.joinpath(*package.decode().split("."))
        imported |= {path.with_suffix(".py"), path / "__init__.py", path / f"{member.decode()}.py"}
    return hashlib.sha256(source).digest(), set(filter(_is_file, imported))


_is_file = functools.cache(Path.is_file)
