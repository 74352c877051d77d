"""Features in random combinations. `python benchmarks/combinations.py --first N --count 1` reruns draw N."""

import numpy as np
import pytest
from combination_checks import try_out
from combination_draws import drawn
from combination_methods import METHODS

from distmoo.methods import catalogue

DRAWS = 150


def test_each_draw_is_refused_before_any_call_or_gives_a_confirmed_front(tmp_path):
    refusals = []
    for draw in map(drawn, range(DRAWS)):
        try:
            refusal = try_out(draw, tmp_path / str(draw.number))
        except Exception as error:
            error.add_note(str(draw))
            raise
        refusals += [refusal] if refusal else []
    assert len(refusals) <= DRAWS / 3, refusals


def test_every_method_of_the_catalogue_can_be_drawn():
    assert catalogue.METHODS.keys() <= METHODS.keys()


@pytest.mark.parametrize("number", range(3))
def test_a_draw_depends_on_its_number_alone(number):
    first, again = drawn(number), drawn(number)
    (x,) = first.model.random_points(np.random.default_rng(0), 1)
    assert str(first) == str(again) and first.model.measured(x) == again.model.measured(x)
