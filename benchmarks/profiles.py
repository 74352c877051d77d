"""Profiles of the published DMS variants, on plain and shifted problems."""

import numpy as np

import distmoo as dm

NAMES = ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz1", "dtlz2", "dtlz7", "wfg4", "kursawe"]
VARIANTS = {
    "DMS(1)": dm.DMS.paper(start="centre", starts=1),
    "DMS(n,line)": dm.DMS.paper(),
    "DMS(n,lhs)": dm.DMS.paper(start="lhs"),
    "DMS(n,rand)": dm.DMS.paper(start="random"),
    "DMS(n,line,cache,spread)": dm.DMS.paper(cache=True, order="spread"),
}


def show(title: str, comparison: dm.Comparison) -> None:
    """Where each performance profile starts, and where the data profile ends."""
    profiles = [comparison.performance_profile(metric) for metric in ("purity", "hypervolume", "gamma")]
    print(f"\n{title:28} best purity, hypervolume, Γ; solved")
    for method, (_, solved) in comparison.data_profile().items():
        wins = [
            shares[0] if 1 in factors else 0 for factors, shares in (profile[method] for profile in profiles)
        ]
        print(f"{method:28}", *(f"{share:.2f}" for share in (*wins, np.max(solved, initial=0))), flush=True)


def problems(shifted: bool) -> dict[str, dm.Problem]:
    plain = {name: dm.problems.get(name) for name in NAMES}
    return {name: dm.problems.shifted(problem, 1) for name, problem in plain.items()} if shifted else plain


def variants() -> None:
    for shifted in (False, True):
        show(
            "shifted" if shifted else "plain",
            dm.compare(VARIANTS, problems(shifted), 5000, seeds=2, progress=False),
        )


if __name__ == "__main__":
    variants()
