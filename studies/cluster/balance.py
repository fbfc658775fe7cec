"""Decides whether a CPU should take a task that GPUs could also do."""

# Until a GPU has been timed, it is assumed to be worth this many cores. It is an estimate.
GPU_IN_CORES = 100.0
# The weight of the assumed speeds, in seconds of observed work.
_PRIOR_SECONDS = 1.0


class Balance:
    """A CPU takes a task only if it will finish before the GPUs have done all the rest.

    Work is counted in nominal seconds of one core. The speeds are learnt from finished tasks.
    """

    def __init__(self, total: float) -> None:
        self._left = total
        # By whether the thread has a GPU: the work that it has done, and the time that this took.
        self._done = {False: _PRIOR_SECONDS, True: _PRIOR_SECONDS * GPU_IN_CORES}
        self._spent = {False: _PRIOR_SECONDS, True: _PRIOR_SECONDS}

    def note(self, on_gpu: bool, work: float, seconds: float) -> None:
        """A task has finished. ``seconds`` is its share of the time of its GPU or thread."""
        self._left -= work
        self._done[on_gpu] += work
        self._spent[on_gpu] += seconds

    def suits_a_cpu(self, work: float, gpus: int) -> bool:
        if not gpus:
            return True
        cpu_seconds = work * self._spent[False] / self._done[False]
        gpu_seconds = self._left * self._spent[True] / self._done[True] / gpus
        return cpu_seconds <= gpu_seconds
