"""The options of the ``rd`` analysis."""

from typing import Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

from quakecube.analysis.relative_displacement import gap
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.design_spectra.targets import Kokuji, TargetSection
from quakecube.studies.parsing.yaml_file import Section


class Options(Section):
    damping: Annotated[float, Field(ge=0, lt=1)] = 0.05
    trend_alpha: PositiveFloat | None = None
    spectrum: TargetSection | None = None
    soil_types: list[Annotated[int, Field(ge=1, le=3)]] | None = None
    attenuation: gap.Attenuation | None = None
    span: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.attenuation and (self.spectrum or self.soil_types is not None):
            raise ValueError("'attenuation' replaces 'spectrum' and 'soil_types'; remove them")
        if self.attenuation and self.damping != 0.05:
            raise ValueError("the attenuation relation is for 5 %; remove 'damping'")
        if self.trend_alpha == 1:
            raise ValueError("RD is 0 at α = 1 and has no trend; choose another trend_alpha")
        return self

    def spectra(self) -> tuple[str, dict[str, Target]]:
        """What SA is, in words, and each of its cases."""
        if source := self.attenuation:
            words = f"the attenuation relation for M {source.magnitude:g} at {source.distance:g} km"
            return words, source.spectra()
        target = self.spectrum or TargetSection(kokuji=Kokuji())
        words, types = "the given table", self.soil_types
        if code := target.kokuji:
            words = f"the level {code.level} spectrum of Notification 1461 with Z = {code.Z:g}"
            types = [1, 2, 3] if types is None else types
        cases = {f"soil type {number}": target.spectrum(number) for number in sorted(types or ())}
        return words, cases or {"bedrock" if code else "the table": target.spectrum()}
