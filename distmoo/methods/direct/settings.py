"""The settings of Direct MultiSearch, which `DMS` explains."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.model.settings import Settings
from distmoo.space.polling import POLLS

_MOST_GAUSSIAN = 500  # evaluations; the time of a fit grows with their cube


@dataclass(frozen=True, kw_only=True)
class MultisearchSettings(Settings):
    start: str = "lhs"
    starts: int | None = None
    step: float = 0.25
    scaled: bool = True
    tolerance: float | None = None
    expand: float | None = None
    contract: float = 0.5
    poll: str = "coordinate"
    step_per_direction: bool = False
    opportunistic: bool = False
    sufficient_decrease: float = 0.0
    select: str = "all"
    order: str = "spread"
    centres: int | None = None
    search: Callable[..., Any] | None = None
    model: bool = False
    batch: int = 4
    gaussian: int = 0
    explore: bool = True
    cache: bool = True
    asynchronous: bool = False

    def __post_init__(self) -> None:
        self._set("start", checks.choice, ("lhs", "random", "line", "centre"))
        self._set("poll", checks.choice, POLLS)
        self._set("select", checks.choice, ("all", "single"))
        self._set("order", checks.choice, ("spread", "queue"))
        self._set("step", checks.positive)
        self._set("tolerance", checks.positive, optional=True)
        self._set("expand", checks.number, 1, optional=True)
        self._set("contract", checks.number, 0.01, 0.99)
        self._set("sufficient_decrease", checks.number, 0)
        self._set("search", checks.function, optional=True)
        for name in ("starts", "centres"):
            self._set(name, checks.whole, optional=True)
        self._set("batch", checks.whole)
        self._set("gaussian", checks.whole, 0)
        for name in (
            "model",
            "scaled",
            "step_per_direction",
            "opportunistic",
            "explore",
            "cache",
            "asynchronous",
        ):
            self._set(name, checks.flag)
        if self.gaussian > _MOST_GAUSSIAN or (self.gaussian and not self.model):
            raise InputError(f"gaussian is {self.gaussian}; give at most {_MOST_GAUSSIAN}, and model=True.")
        if self.step_per_direction and self.poll != "coordinate":
            raise InputError(
                f"step_per_direction needs fixed directions, not poll={self.poll!r}; use 'coordinate'."
            )
