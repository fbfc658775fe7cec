"""The options of the ``rd`` analysis."""

from collections import Counter
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, PositiveFloat, Tag, model_validator

from quakecube.analysis.relative_displacement import gap
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING, Target
from quakecube.studies.motions.design_spectra.targets import Kokuji, TargetSection
from quakecube.studies.parsing.yaml_file import Section

_ALL_SOIL_TYPES = [1, 2, 3]


def _one_or_several(given: Any) -> str:
    return "several" if isinstance(given, list) else "one"


# With the discriminator, a mistake is reported for the form that the user wrote, not for both.
_Spectra = Annotated[
    Annotated[TargetSection, Tag("one")]
    | Annotated[list[TargetSection], Field(min_length=1), Tag("several")],
    Discriminator(_one_or_several),
]


class Options(Section):
    damping: Annotated[float, Field(ge=0, lt=1)] = REFERENCE_DAMPING
    trend_alpha: PositiveFloat | None = None
    spectrum: _Spectra | None = None
    soil_types: list[Annotated[int, Field(ge=1, le=3)]] | None = None
    attenuation: gap.Attenuation | None = None
    span: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.attenuation and (self.spectrum or self.soil_types is not None):
            raise ValueError("'attenuation' replaces 'spectrum' and 'soil_types'; remove them")
        if self.attenuation and self.damping != REFERENCE_DAMPING:
            raise ValueError("the attenuation relation is for 5 %; remove 'damping'")
        if self.soil_types and all(target.code for target in self._targets()):
            raise ValueError(
                "'soil_types' belongs to kokuji or a table, but this spectrum describes the "
                "ground's surface; remove it, and use the code's own keys"
            )
        if self.trend_alpha == 1:
            raise ValueError("RD is 0 at α = 1 and has no trend; choose another trend_alpha")
        return self

    def spectra(self) -> tuple[str, dict[str, Target]]:
        """What SA is, in words, and each of its cases by name."""
        if source := self.attenuation:
            words = f"the attenuation relation for M {source.magnitude:g} at {source.distance:g} km"
            return words, source.spectra()
        targets = self._targets()
        words = " or ".join(dict.fromkeys(_in_words(target) for target in targets))
        cases = [
            (number, name, spectrum)
            for number, target in enumerate(targets, 1)
            for name, spectrum in self._cases(target).items()
        ]
        uses = Counter(name for _, name, _ in cases)
        return words, {
            name if uses[name] == 1 else f"{name} (spectrum {number})": spectrum
            for number, name, spectrum in cases
        }

    def _targets(self) -> list[TargetSection]:
        if isinstance(self.spectrum, list):
            return self.spectrum
        return [self.spectrum or TargetSection(kokuji=Kokuji())]

    def _cases(self, target: TargetSection) -> dict[str, Target]:
        if target.code:
            return {target.code.title: target.spectrum()}
        soil_types = self.soil_types
        if soil_types is None and target.kokuji:
            soil_types = _ALL_SOIL_TYPES
        if soil_types:
            return {f"soil type {number}": target.spectrum(number) for number in sorted(soil_types)}
        return {"bedrock" if target.kokuji else "the table": target.spectrum()}


def _in_words(target: TargetSection) -> str:
    if kokuji := target.kokuji:
        return f"the level {kokuji.level} spectrum of Notification 1461 with Z = {kokuji.Z:g}"
    if target.code:
        return f"the spectrum of {target.code.document}"
    return "the given table"
