"""Rivals' results are slow to make, so they are kept in the user's cache directory."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

FOLDER = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "distmoo-benchmarks"


def cached(key: str, make: Callable[[], np.ndarray]) -> np.ndarray:
    path = FOLDER / f"{key}.npy"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        np.save(partial := path.with_suffix(f".{os.getpid()}.npy"), make())
        partial.replace(path)
    return np.load(path)
