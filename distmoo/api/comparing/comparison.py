"""The outcome of `compare`."""

import os
from typing import Any

import numpy as np

from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats
from distmoo.pareto.profiles import HIGHER_IS_BETTER, cumulative, ratios
from distmoo.report.listing import aligned, printable
from distmoo.store.directory import as_path

Profile = dict[str, tuple[Floats, Floats]]


class Comparison:
    """Scores of methods on problems and seeds. `print` gives medians and interquartile ranges."""

    def __init__(self, table: Arrays) -> None:
        self._table = table
        self._methods = list(dict.fromkeys(table["method"]))

    @property
    def table(self) -> Arrays:
        """Columns with a row for each problem, seed and method; `pandas.DataFrame` takes them as they are."""
        return dict(self._table)

    def performance_profile(self, metric: str = "hypervolume") -> Profile:
        """For each method: factors τ, and the share of the runs in which it is within τ of the best method."""
        higher = HIGHER_IS_BETTER[checks.choice("metric", metric, HIGHER_IS_BETTER)]
        return self._profile(ratios(self._by_method(metric), higher))

    def data_profile(self) -> Profile:
        """For each method: budgets, and the share of the runs that it has solved within each."""
        return self._profile(self._by_method("solved_at"))

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A matplotlib figure of all profiles, which is also saved if a path is given."""
        from distmoo.report.profiles import draw_profiles

        profiles = {metric: self.performance_profile(metric) for metric in HIGHER_IS_BETTER}
        return draw_profiles(profiles, self.data_profile(), None if path is None else as_path("path", path))

    def __str__(self) -> str:
        table = self._table
        rows = [["problem", "method", *HIGHER_IS_BETTER]]
        for problem, method in dict.fromkeys(zip(table["problem"], table["method"], strict=True)):
            runs = (table["problem"] == problem) & (table["method"] == method)
            rows.append(
                [printable(problem), printable(method), *(_spread(table[m][runs]) for m in HIGHER_IS_BETTER)]
            )
        return f"{aligned(rows, str.ljust)}\nMedians over the seeds, with interquartile ranges in brackets."

    def _by_method(self, name: str) -> Floats:
        return self._table[name].reshape(-1, len(self._methods))

    def _profile(self, values: Floats) -> Profile:
        return dict(zip(self._methods, map(cumulative, values.T), strict=True))


def _spread(values: Floats) -> str:
    with np.errstate(invalid="ignore"):
        low, middle, high = np.nan_to_num(np.quantile(values, [0.25, 0.5, 0.75]), nan=np.inf, posinf=np.inf)
    return f"{middle:.4g} ({high - low if high < np.inf else high:.1g})"
