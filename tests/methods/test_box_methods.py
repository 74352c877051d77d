import os

import numpy as np
import pytest
from pareto_sets import bowls_set, boxes_meeting, convex_set, hausdorff
from scipy import ndimage
from scipy.spatial import cKDTree
from support import BOX, assert_same, command, compiled_spheres, two_spheres

import distmoo as dm
from distmoo.methods import box_collection

get = dm.problems.get


def pieces(boxes):
    indices = np.rint((boxes.centers - boxes.centers.min(axis=0)) / (2 * boxes.radii)).astype(int)
    mask = np.zeros(indices.max(axis=0) + 1, bool)
    mask[tuple(indices.T)] = True
    return ndimage.label(mask, np.ones((3,) * mask.ndim))[1]


@pytest.mark.parametrize(
    ("name", "depths", "true", "dense"),
    [
        ("convex", (12, 16, 20), convex_set, convex_set),
        ("g3", (15, 18, 21), lambda: bowls_set(3), lambda: bowls_set(3, count=100_000, spread=0.2)),
    ],
)
def test_subdivision_and_recovering_cover_the_pareto_set_tightly(name, depths, true, dense):
    problem, true, dense, distances = get(name), true(), dense(), []
    for depth in depths:
        boxes = dm.minimize(problem, dm.Chain(dm.Subdivision(depth), dm.Recover())).boxes
        distances.append(hausdorff(boxes.centers, dense))
    excess = len(boxes) / boxes_meeting(true, problem, boxes.radii[0])
    assert (
        boxes.contains(true).mean() >= 0.99 and excess <= 5 and distances == sorted(distances, reverse=True)
    )
    left = np.random.default_rng(0).permutation(boxes.centers)[: 2 * len(boxes) // 3]
    healed = dm.minimize(problem, dm.Recover(depths[-1]), initial=left).boxes
    assert healed.contains(true).mean() >= 0.99


@pytest.mark.parametrize("starts", ["around", "directed"])
def test_recovering_grows_the_whole_set_from_one_point(starts):
    boxes = dm.minimize(get("convex"), dm.Recover(12, starts=starts), initial=[-1, -1]).boxes
    assert boxes.contains(convex_set()).mean() > 0.95


def test_moving_boxes_lead_to_the_set():
    result = dm.minimize(get("convex"), dm.Recover(12, starts="inside"), initial=[2, -2])
    assert result.boxes.contains(convex_set()).any()


def test_sampling_finds_the_four_pieces_of_the_production_model():
    assert pieces(dm.minimize(get("production"), dm.Sampling(18)).boxes) == 4


def test_sampling_runs_in_twenty_variables_beyond_a_64_bit_key(tmp_path):
    result = dm.minimize(get("production", n=20), dm.Sampling(80, count=2))
    assert (
        result.status == "finished"
        and (result.boxes.radii == 40 / 32).all()
        and result.boxes.contains(result.X).mean() > 0.99
    )


def test_subdivision_keeps_local_sets_and_sampling_then_drops_them():
    first = dm.minimize(get("rudolph"), dm.Subdivision(14))
    assert pieces(first.boxes) == 9
    assert pieces(dm.minimize(get("rudolph"), dm.Sampling(14), initial=first).boxes) == 1
    assert pieces(dm.minimize(get("rudolph"), dm.Sampling(14), initial=first, epsilon=0.15).boxes) == 9


@pytest.mark.parametrize(
    "method",
    [
        dm.Chain(dm.Subdivision(12), dm.Recover()),
        dm.Sampling(12),
        dm.Chain(dm.CellMapping(16), dm.RefineCells(4)),
    ],
    ids=["descent", "sampling", "cells"],
)
def test_coverings_follow_constraints_and_epsilon(method):
    problem = dm.Problem(
        lambda X: np.column_stack([*two_spheres(X.T), X[:, 0] / 2 + 1 - X[:, 1]]),
        BOX,
        constraints=1,
        vectorized=True,
    )
    t = np.linspace(-0.4, 1.2, 200)  # the projections of the two minimisers onto the constraint
    boxes = dm.minimize(problem, method).boxes
    assert (
        cKDTree(boxes.centers).query(np.column_stack([t, t / 2 + 1]), p=np.inf)[0].max()
        < 4 * boxes.radii.max()
    )
    assert hausdorff(boxes.centers, np.column_stack([t, t / 2 + 1])) < 0.8
    near = dm.minimize(problem, dm.CellMapping(300), epsilon=1).nearly_optimal.X
    assert dm.minimize(problem, method, epsilon=1).boxes.contains(near).mean() > 0.9  # centres miss a rim


@pytest.mark.parametrize(
    "refinement", [dm.RefineCells(10), dm.Subdivision(10, count=2, steps=3), dm.Sampling(10)], ids=str
)
def test_refinement_beats_the_thesis_on_its_budget(refinement):
    problem, true = get("convex"), convex_set()
    result = dm.minimize(problem, dm.Chain(dm.CellMapping(20), refinement), budget=10_000)
    distances = (
        hausdorff(result.X, true),
        hausdorff(result.F, np.transpose(problem.objective.py_func(true.T))),
    )
    assert distances[0] < 0.1328 and distances[1] < 1.6355


def test_refining_in_a_cell_stays_in_it_and_beats_its_own_row_of_the_thesis():
    problem, true = get("convex"), convex_set()
    result = dm.minimize(problem, dm.Chain(dm.CellMapping(64), dm.RefineInCell(6)), budget=10_000)
    distances = (
        hausdorff(result.X, true),
        hausdorff(result.F, np.transpose(problem.objective.py_func(true.T))),
    )
    assert distances[0] < 0.1869 and distances[1] < 1.6355 and result.boxes.contains(result.X).mean() > 0.9


def test_the_band_of_periodic_cells_narrows():
    chains = (dm.Chain(dm.CellMapping(20), dm.RefineCells(depth)) for depth in (4, 8, 12))
    distances = [hausdorff(dm.minimize(get("convex"), chain).boxes.centers, convex_set()) for chain in chains]
    assert distances[2] < distances[1] / 2 < distances[0] / 4


def test_a_budget_or_the_memory_ends_on_the_last_finished_depth(tmp_path, monkeypatch, caplog):
    for budget in (30_000, 90_000):
        result = dm.minimize(get("convex"), dm.Subdivision(24), budget, run_dir=tmp_path)
        assert (result.status, result.n_evaluations) == ("budget_spent", budget)
    assert_same(result, dm.minimize(get("convex"), dm.Subdivision(24), 90_000))
    same_depth = dm.minimize(get("convex"), dm.Subdivision(int(result.boxes.depth[0])))
    np.testing.assert_array_equal(dm.load(tmp_path).boxes.centers, same_depth.boxes.centers)
    assert "cannot be replayed" not in caplog.text
    monkeypatch.setattr(box_collection, "available_memory", lambda: 10**7)
    result = dm.minimize(get("convex"), dm.Sampling(40, bisections=12, points="centre"))
    assert result.status == "out_of_memory" and result.boxes.depth[0] == 12


def test_an_empty_collection_is_explained():
    problem = dm.Problem(compiled_spheres, BOX)
    result = dm.minimize(
        problem, dm.Subdivision(12), initial=np.random.default_rng(0).uniform(4, 4.5, (50, 2))
    )
    assert result.status == "empty" and "No box is left" in result.message and len(result.boxes)


@pytest.mark.parametrize(
    "method", [dm.Sampling(9, count=8000), dm.Subdivision(4, count=26_000, steps=1)], ids=str
)
def test_a_killed_actor_changes_nothing(method, tmp_path):
    def objective(X):
        if len(X) > 999 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return np.column_stack(two_spheres(X.T))

    problem = dm.Problem(objective, BOX, vectorized=True)
    result = dm.minimize(problem, method, workers=2)
    assert result.n_repeated > 0
    assert_same(result, dm.minimize(problem, method))


def test_a_chain_runs_from_the_command_line_and_from_a_study(tmp_path, capsys):
    expected = dm.minimize(get("g3"), dm.Chain(dm.Subdivision(9), dm.Recover(9), (dm.Sampling(9), 500)))
    job = "g3", "--method", "subdivision,recover,sampling:500", "--depth", 9, "--plot", tmp_path / "g3.png"
    assert command(capsys, "run", *job, "--out", tmp_path / "line")[0] == 0
    stages = '[{name="subdivision", depth=9}, "recover", {name="sampling", depth=9, evaluations=500}]'
    (tmp_path / "study.toml").write_text(
        f'problem = "g3"\nout = "file"\n[method]\nname = "chain"\nstages = {stages}'
    )
    assert command(capsys, "run", tmp_path / "study.toml")[0] == 0
    for name in ("line", "file"):
        assert_same(dm.load(tmp_path / name), expected)
    assert expected.plot(tmp_path / "shadow.png", variables=["x2", "x0"]).axes[0].get_xlabel() == "x2"


def test_directions_are_compared_by_their_basins(tmp_path):
    basins = dm.compare_directions(get("convex"), cells=60)
    assert all(
        shares.sum() == pytest.approx(1) for shares in (*basins.decision.values(), *basins.objective.values())
    )
    np.testing.assert_array_equal(basins.decision["schaeffler"], basins.decision["fliege-svaiter"])
    assert not np.array_equal(basins.decision["lara"], basins.decision["schaeffler"])
    assert len(basins.plot(tmp_path / "basins.png").axes) == 8


@pytest.mark.parametrize(
    ("problem", "method", "message"),
    [
        ("convex", dm.Recover(), "somewhere to start"),
        ("convex", dm.Chain((dm.DMS(), 10), dm.Recover()), "needs a depth"),
        ("convex", dm.RefineInCell(), "needs cells"),
        ("convex", dm.Sampling(200), "at most 96"),
        ("s4", dm.Sampling(5), "use Continuation"),
        ("s5", dm.Continuation(5, parameters="lamda"), "mean 'lambda'"),
    ],
)
def test_what_cannot_work_is_refused(problem, method, message):
    with pytest.raises(dm.InputError, match=message):
        dm.minimize(get(problem), method)
