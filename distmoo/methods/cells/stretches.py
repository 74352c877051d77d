"""From blocks to the grid's order. Tables list cells in that order, so each shard writes a *stretch* of it."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from distmoo.methods.cells.moves import fill_images
from distmoo.model.arrays import Arrays, Ints, bulk, stacked
from distmoo.space.blocks import Block, Tiling
from distmoo.space.grid import Grid


class Piece(NamedTuple):
    """The runs of a block that are in one stretch, and the groups whose lowest cells are."""

    run_starts: Ints
    cells: Arrays  # the last axis of each column is the cells'. Without "period", it is 1
    groups: Arrays


def cut_into_pieces(tiling: Tiling, block: Block, cells: Arrays, groups: Arrays) -> dict[int, Piece]:
    """By the number of their stretch."""
    edges = tiling.stretch_edges()
    run_starts = block.run_starts()
    first_run = np.searchsorted(run_starts, edges)
    first_group = np.searchsorted(groups["cell"], edges)
    pieces = {}
    for i in np.flatnonzero(np.diff(first_run)).tolist():
        rows = slice(*first_run[i : i + 2] * block.run_length)
        pieces[i] = Piece(
            run_starts[first_run[i] : first_run[i + 1]],
            {name: column[..., rows] for name, column in cells.items()},
            {name: column[first_group[i] : first_group[i + 1]] for name, column in groups.items()},
        )
    return pieces


def join_pieces(grid: Grid, start: int, stop: int, pieces: list[Piece]) -> tuple[Arrays, Arrays]:
    """The rows of cells `start` to `stop`, and of their groups. Descent sends "moves" in place of "image"."""
    names = dict.fromkeys(name for piece in pieces for name in piece.cells)
    columns = {name: _joined_column(name, start, stop, pieces) for name in names}
    if "moves" in columns:
        room = bulk(stop - start, grid.index_type)
        columns["image"] = fill_images(columns.pop("moves"), grid.lengths, start, room)
    # Descent only ever has fixed points, and a constant column needs no memory.
    period = columns.pop("period", np.broadcast_to(grid.index_type(1), stop - start))
    cells = {
        "image": columns.pop("image"),
        "group": columns.pop("group"),
        "period": period.astype(grid.index_type, copy=False),
        "steps": columns.pop("steps"),
        **columns,
    }

    unsorted = stacked([piece.groups for piece in pieces])
    order = np.argsort(unsorted["cell"], kind="stable")
    groups = {}
    for name, column in unsorted.items():
        groups[name] = column.take(order, 0)
        if name == "cell":
            groups["X"] = grid.centres(groups[name])
    return cells, groups


def _joined_column(name: str, start: int, stop: int, pieces: list[Piece]) -> Ints:
    parts = [(piece.run_starts, piece.cells[name]) for piece in pieces if name in piece.cells]
    model = parts[0][1]
    if len(pieces) == 1:
        return model
    column = bulk((*model.shape[:-1], stop - start), model.dtype)
    if len(parts) < len(pieces):
        column[:] = 1
    for run_starts, part in parts:
        runs = part.reshape(*part.shape[:-1], len(run_starts), -1)
        windows = sliding_window_view(column, runs.shape[-1], axis=-1, writeable=True)
        windows[..., run_starts - start, :] = runs
    return column
