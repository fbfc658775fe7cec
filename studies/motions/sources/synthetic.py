"""``synthetic``: waves that match a design spectrum. They are generated on the workers."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from pydantic import Field

from quakecube.studies.digest import digest_of
from quakecube.studies.errors import InputError, Problems
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum
from quakecube.studies.motions.design_spectra.targets import TargetSection
from quakecube.studies.motions.design_waves.design import wave_name
from quakecube.studies.motions.design_waves.matching import VERSION
from quakecube.studies.motions.design_waves.recipe import Recipe, Settings, write_recipe
from quakecube.studies.motions.motion import Meta, Motion
from quakecube.studies.motions.sources.files import read_files
from quakecube.studies.parsing.yaml_file import Entry, Section


@dataclass(frozen=True)
class Synthetic:
    recipe: Recipe
    name: str
    target_name: str

    @property
    def meta(self) -> Meta:
        about = {"source": "synthetic", "target": self.target_name}
        if isinstance(self.recipe.phase, Motion):
            return {**about, "phase": self.recipe.phase.name}
        seed, number = self.recipe.phase
        return {**about, "phase": "random", "seed": seed, "wave_number": number}

    @cached_property
    def digest(self) -> str:
        recipe, phase = self.recipe, self.recipe.phase
        return digest_of(
            VERSION,
            *((phase.acc, phase.dt) if isinstance(phase, Motion) else phase),
            {
                **vars(recipe),
                "phase": None,
                "target": asdict(recipe.target),
                "envelope": recipe.envelope and recipe.envelope.model_dump(),
            },
        )

    @property
    def samples(self) -> int:
        return self.recipe.samples

    @property
    def dt(self) -> float:
        return self.recipe.dt


class _Synthetic(Settings):
    target: Any
    phases: Any
    name: str | None = None


class _Phases(Section):
    random: int | None = Field(default=None, ge=1, le=100_000)
    # A seed becomes a coordinate, which is a float.
    seed: int = Field(default=1, ge=0, lt=2**53)
    observed: Any = None


def _read_phases(entry: Entry) -> list[Motion | tuple[int, int]]:
    phases = entry.parse(_Phases)
    if phases.random and phases.observed is None:
        return [(phases.seed, number + 1) for number in range(phases.random)]
    if phases.random or phases.observed is None or "seed" in phases.model_fields_set:
        raise entry.error("give either {random: 20, seed: 1} or {observed: {files: record.AT2}}")
    if (scale := entry.child("observed", "scale")).value is not None:
        raise scale.error("the target sets the size of the wave; remove the key")
    return [source.motion for source in read_files(entry.child("observed"))]


def read_synthetic(outer: Entry) -> list[Synthetic]:
    entry = outer.mapping(["synthetic"])["synthetic"]
    options = entry.parse(_Synthetic)
    problems = Problems()
    with problems.gather():
        target = entry.child("target").parse(TargetSection).spectrum()
    with problems.gather():
        phases = _read_phases(entry.child("phases"))
    problems.check()
    try:
        recipes = [write_recipe(target, phase, options) for phase in phases]
    except InputError as error:
        raise entry.error(str(error)) from None
    if isinstance(target, CodeSpectrum):
        about = f"Notification 1461, level {target.level}, Z = {target.Z:g}"
    else:
        table = entry.child("target", "table").value
        about = table if isinstance(table, str) else "table"
    prefix = f"{options.name}-" if options.name else ""
    return [Synthetic(recipe, prefix + wave_name(recipe), about) for recipe in recipes]


ENTRY = ("synthetic", read_synthetic)
