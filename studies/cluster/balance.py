"""Decides whether a CPU should take a task that GPUs could also do."""

from dataclasses import dataclass

# Until a GPU has been timed, it is assumed to be worth this many cores. It is an estimate.
GPU_IN_CORES = 100.0
# The weight of the assumed speeds, in seconds of observed work.
_PRIOR_SECONDS = 1.0


@dataclass
class _Speed:
    work: float
    seconds: float = _PRIOR_SECONDS

    def seconds_for(self, work: float) -> float:
        return work * self.seconds / self.work


class Balance:
    """A CPU takes a task only if it will finish before the GPUs have done all the rest.

    Work is counted in nominal seconds of one core. The speeds are learnt from finished tasks.
    """

    def __init__(self, total: float) -> None:
        self._work_left = total
        self._cpu = _Speed(work=_PRIOR_SECONDS)
        self._gpu = _Speed(work=_PRIOR_SECONDS * GPU_IN_CORES)

    def count_finished(self, on_gpu: bool, work: float, seconds: float) -> None:
        """Count a finished task. ``seconds`` is its share of the time of its GPU or thread."""
        self._work_left -= work
        speed = self._gpu if on_gpu else self._cpu
        speed.work += work
        speed.seconds += seconds

    def suits_a_cpu(self, work: float, gpus: int) -> bool:
        if not gpus:
            return True
        return self._cpu.seconds_for(work) <= self._gpu.seconds_for(self._work_left) / gpus
