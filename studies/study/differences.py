"""Says how a study differs from the one that a cube holds."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from quakecube.studies.kinds.declaration import CASE
from quakecube.studies.study.definition import Study

_MOST_NAMED = 5


@dataclass(frozen=True)
class Differences:
    """``conflicts`` would change or drop stored numbers. ``additions`` would keep them all."""

    conflicts: list[str]
    additions: list[str]

    def __bool__(self) -> bool:
        return bool(self.conflicts or self.additions)

    def __str__(self) -> str:
        return "".join(f"\n  {line}" for line in (*self.conflicts, *self.additions))


def compare(attrs: Mapping[str, Any], study: Study, precision: str) -> Differences:
    """How the study differs from the cube that has these attributes."""
    old = {**json.loads(attrs["study"]), "precision": attrs["precision"]}
    new = {**json.loads(json.dumps(study.resolved())), "precision": precision}
    if attrs["format_version"] == 1:
        _forget_new_facts(old["motions"], new["motions"])
    differences = Differences([], [])
    for key in ("kind", "peaks", "precision", "model"):
        if old[key] != new[key]:
            differences.conflicts.append(f"{key}: was {old[key]}, is now {new[key]}")
    if old["kind"] == new["kind"]:
        _compare_plugins(old.get("plugin"), new.get("plugin"), differences)
        _compare_cases(old, new, differences)
        for axis in old["grid"] | new["grid"]:
            if axis != CASE:
                values = old["grid"].get(axis, ()), new["grid"].get(axis, ())
                _compare_axis(axis, *values, differences)
    for key in ("motions", "sites"):
        _compare_inputs(key, old[key], new[key], differences)
    old_motions = {motion["hash"] for motion in old["motions"]}
    new_motions = {motion["hash"] for motion in new["motions"]}
    if attrs["format_version"] == 1 and new_motions < old_motions:
        differences.conflicts.append(
            "motions: the release that wrote this cube took some verticals for horizontals. If a "
            "motion that is gone is one of them, use another --out to compute without it, or set "
            "'component: all' to keep it"
        )
    return differences


def _compare_plugins(
    old: Mapping[str, str] | None, new: Mapping[str, str] | None, differences: Differences
) -> None:
    """Only the source counts, so a file may be moved or renamed."""
    old_hash = old["hash"] if old else None
    new_hash = new["hash"] if new else None
    if old_hash != new_hash:
        name = (old or new or {})["name"]
        differences.conflicts.append(f"plugin: the source of {name} has changed")


def case_rows(resolved: Mapping[str, Any]) -> list[tuple[float, ...]]:
    """The values of each case of a resolved study. They identify it, and its name does not."""
    return list(zip(*resolved.get("cases", {}).values(), strict=True))


def _compare_cases(
    old: Mapping[str, Any], new: Mapping[str, Any], differences: Differences
) -> None:
    old_axes, new_axes = (", ".join(one.get("cases", ())) or "no axis" for one in (old, new))
    if old_axes != new_axes:
        differences.conflicts.append(f"grid.cases: gave {old_axes}, and now give {new_axes}")
        return
    was = list(zip(old["grid"].get(CASE, ()), case_rows(old), strict=True))
    now = list(zip(new["grid"].get(CASE, ()), case_rows(new), strict=True))
    gone = _cases_beyond(was, now)
    added = _cases_beyond(now, was)
    if gone:
        differences.conflicts.append(f"grid.cases: gone or changed {_short_list(gone)}")
    if added:
        differences.additions.append(f"grid.cases: new {_short_list(added)}")
    if was != now and not gone and not added:
        differences.additions.append("grid.cases: the same, but renamed or in another order")


def _cases_beyond(cases: Sequence[tuple[Any, Any]], others: Sequence[tuple[Any, Any]]) -> list[str]:
    """The labels of the cases whose values occur more often than among the others."""
    surplus = Counter(row for _, row in cases) - Counter(row for _, row in others)
    return [str(label) for label, row in cases if row in surplus]


def _compare_axis(
    axis: str, old: Sequence[float], new: Sequence[float], differences: Differences
) -> None:
    added = set(new) - set(old)
    gone = set(old) - set(new)
    changes = [
        f"{word} {_short_list(f'{value:.12g}' for value in sorted(values))}"
        for word, values in (("new", added), ("gone", gone))
        if values
    ]
    if changes:
        # An axis that the cube lacks would change what all its cells mean.
        group = differences.conflicts if gone or not old else differences.additions
        group.append(f"grid.{axis}: {'; '.join(changes)}")


def _forget_new_facts(old: Sequence[dict[str, Any]], new: Sequence[dict[str, Any]]) -> None:
    """Drop the facts that an older release did not read. They do not change the study."""
    known = {item["hash"]: item.get("about", {}) for item in old}
    for item in new:
        if item["hash"] in known:
            item["about"] = {k: v for k, v in item["about"].items() if k in known[item["hash"]]}


def _compare_inputs(
    key: str, old: Sequence[dict[str, Any]], new: Sequence[dict[str, Any]], differences: Differences
) -> None:
    if old == new:
        return
    was = Counter(item["hash"] for item in old)
    now = Counter(item["hash"] for item in new)
    lost = was - now
    gained = now - was
    gone = dict.fromkeys(item["name"] for item in old if item["hash"] in lost)
    added = dict.fromkeys(item["name"] for item in new if item["hash"] in gained)
    if changed := [name for name in gone if name in added]:
        differences.conflicts.append(f"{key}: the content of {_short_list(changed)} has changed")
    if dropped := [name for name in gone if name not in added]:
        differences.conflicts.append(f"{key}: gone {_short_list(dropped)}")
    if new_names := [name for name in added if name not in gone]:
        differences.additions.append(f"{key}: new {_short_list(new_names)}")
    about = {(item["name"], item["hash"]): item.get("about") for item in old}
    relabelled = [
        item["name"]
        for item in new
        if about.get((item["name"], item["hash"]), item.get("about")) != item.get("about")
    ]
    if relabelled:
        differences.additions.append(f"{key}: the header of {_short_list(relabelled)} has changed")
    elif not gone and not added:
        differences.additions.append(f"{key}: the same, but renamed or in another order")


def _short_list(names: Iterable[str]) -> str:
    listed = list(names)
    more = len(listed) - _MOST_NAMED
    text = ", ".join(listed[:_MOST_NAMED])
    return f"{text} and {more:,} more" if more > 0 else text
