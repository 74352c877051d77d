"""Finding names in a header."""

import pytest

import distmoo as dm
from distmoo.tables.headers import match_names, names_found, places_of


@pytest.mark.parametrize(
    "heading", ["Lift Force", "lift_force_[N]", "LIFT-FORCE (kg/(m s))", "lift force / N-m"]
)
def test_both_readers_find_a_name_by_the_same_rule(heading):
    header = ["t", heading]
    assert places_of("lift force", header) == [1]
    assert match_names(header, ["lift force"], "table") == {"lift force": 1}
    assert names_found(header, ["lift force"]) == 1


def test_the_closest_spelling_wins_and_a_tie_is_refused():
    assert places_of("Cl", ["Cl [-]", "CL", "Cl"]) == [2]
    assert places_of("Cl", ["Cl [-]", "CL"]) == [1]
    with pytest.raises(dm.InputError, match="no single column for Cl"):
        match_names(["Cl [-]", "Cl (mean)"], ["Cl"], "table")
