"""Fills a block of a larger cube with the cells of the base cube, and computes the rest."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.cube.encoding import DamagedFile
from quakecube.studies.cube.format import Layout
from quakecube.studies.cube.lazy import result_array
from quakecube.studies.cube.write import BlockPart, BlockRecord, maker_of
from quakecube.studies.kinds.declaration import CASE
from quakecube.studies.study.differences import case_rows

# For each dimension that blocks cut: the position of each value in the base cube, or NEW.
Kept = dict[str, Any]
NEW = -1


def positions_in(base: Mapping[str, Any], study: Mapping[str, Any]) -> Kept:
    """Match two resolved studies: sites and motions by content, cases and axes by value."""

    def identities(resolved: Mapping[str, Any]) -> dict[str, list[Any]]:
        return {
            "site": [site["hash"] for site in resolved["sites"]],
            "motion": [motion["hash"] for motion in resolved["motions"]],
            **resolved["grid"],
            **({CASE: case_rows(resolved)} if "cases" in resolved else {}),
        }

    old = identities(base)
    kept = {}
    for dim, values in identities(study).items():
        position = {value: at for at, value in enumerate(old[dim])}
        kept[dim] = np.array([position.get(value, NEW) for value in values])
    return kept


def extend_block(
    layout: Layout,
    number: int,
    first_motion: int,
    base: Layout,
    kept: Kept,
    compute: Callable[[Mapping[str, Any]], dict[str, Array]],
    maker: Mapping[str, str],
) -> BlockPart:
    """The results and the record of a block's motions in ``kept``, from ``first_motion`` on.

    ``compute`` takes a box: positions along each dimension, which are crossed to a grid.
    """
    old = {dim: np.flatnonzero(positions != NEW) for dim, positions in kept.items()}
    results: dict[str, Array] = {}
    copies = {}
    for name in layout.chunks_of(number):
        dims, meta = layout.results[name]
        shape = [
            kept[dim].size if dim in kept else size
            for dim, size in zip(dims, meta["shape"], strict=True)
        ]
        results[name] = np.empty(shape[1:], meta["dtype"])
        if name not in base.results:
            raise DamagedFile(base.path / name, "the cube has no such variable")
        source = tuple(kept[dim][old[dim]] if dim in kept else slice(None) for dim in dims)
        copies[name] = result_array(base, name)[source][0]
    record = _old_makers(base, kept, first_motion)

    computed_rows: set[int] = set()
    for box in _new_boxes(kept, [dim for dim in kept if dim != "site"]):
        computed = compute(box)
        computed_rows.update(box["motion"].tolist())
        for name, values in results.items():
            values[_cells(layout, name, box)] = computed[name]
    # The old cells come last. A variable that lacks an axis is computed again with each new value
    # of that axis, and must keep its old values.
    for name, values in results.items():
        values[_cells(layout, name, old)] = copies[name]
    if computed_rows:
        record.append({**maker, "motions": [first_motion + row for row in sorted(computed_rows)]})
    return results, record


def _new_boxes(kept: Kept, dims: Sequence[str]) -> Iterator[dict[str, Any]]:
    """Boxes that hold each new cell once: new along one dimension, and old along those before."""
    box = {dim: np.arange(kept[dim].size) for dim in dims}
    for dim in dims:
        is_new = kept[dim] == NEW
        if is_new.any():
            yield box | {dim: np.flatnonzero(is_new)}
        box[dim] = np.flatnonzero(~is_new)


def _cells(layout: Layout, name: str, box: Mapping[str, Any]) -> tuple[Any, ...]:
    """The index of a box in a block's result, which has no dimension ``site``."""
    dims, meta = layout.results[name]
    along = (
        box.get(dim, range(size)) for dim, size in zip(dims[1:], meta["shape"][1:], strict=True)
    )
    return np.ix_(*along)


def _old_makers(base: Layout, kept: Kept, first_motion: int) -> BlockRecord:
    """The records of the base cube's blocks that have the kept cells, at the new positions."""
    new_positions = defaultdict(list)
    for position, old in enumerate(kept["motion"].tolist(), first_motion):
        new_positions[old].append(position)
    chunks = base.blocks.chunks
    # Along each dimension, the first position of each base block that has kept cells.
    starts = [np.unique(at[at != NEW] // chunks[dim]) * chunks[dim] for dim, at in kept.items()]
    motions: dict[tuple[tuple[str, str], ...], set[int]] = defaultdict(set)
    for corner in product(*starts):
        number = base.blocks.holding(dict(zip(kept, corner, strict=True)))
        for entry in base.record(number):
            moved = (at for old in entry["motions"] for at in new_positions[old])
            motions[maker_of(entry)].update(moved)
    return [{**dict(maker), "motions": sorted(at)} for maker, at in motions.items() if at]
