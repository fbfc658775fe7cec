"""The Jennings envelope."""

from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from gpukern.arguments import Array
from quakecube.studies.parsing.yaml_file import Section


class Envelope(Section):
    """Rises as t² to ``tb``, is 1 to ``tc``, decays to ``A`` at ``td``, and to 0 at ``te`` (s).

    Hisada, eq. 4.2.2. Without ``te`` the wave ends at ``td``.
    """

    tb: PositiveFloat
    tc: PositiveFloat
    td: PositiveFloat
    te: PositiveFloat | None = None
    A: float = Field(default=0.1, gt=0, le=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.tb <= self.tc < self.td <= self.duration:
            given = ", ".join(f"{t:g}" for t in (self.tb, self.tc, self.td, self.te) if t)
            raise ValueError(f"the times are {given} s; order them as tb ≤ tc < td ≤ te")
        return self

    @property
    def duration(self) -> float:
        return self.te or self.td

    def __call__(self, time: Array) -> Array:
        rise = np.minimum(time / self.tb, 1) ** 2
        decay = self.A ** np.clip((time - self.tc) / (self.td - self.tc), 0, 1)
        if self.duration == self.td:
            return np.asarray(rise * decay)
        fade = np.clip((self.duration - time) / (self.duration - self.td), 0, 1) ** 2
        return np.asarray(rise * decay * fade)
