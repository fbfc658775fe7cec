"""The workers of a cluster, as a group that someone keeps alive."""

from collections.abc import Callable, Mapping


class Fleet:
    """Workers that someone else starts and stops. The subclasses start their own."""

    def replace_lost(self, workers: Mapping[str, int]) -> None:
        """Replace workers that have gone, given the number of tasks on each one that answers."""

    def expected_workers(self) -> int:
        """How many workers will be there within seconds. The run is planned once they are."""
        return 1

    def is_retiring(self, worker: str) -> bool:
        """Whether its wall time is nearly over. It then gets no new task."""
        return False

    def remove_worker(self, worker: str, end: Callable[[], object]) -> None:
        """Stop using a worker whose GPU has failed. Someone else's worker is left alive.

        ``end`` asks the scheduler to end the worker.
        """

    def describe(self) -> str:
        """What a user who waits for workers would like to know."""
        return ""

    def close(self) -> None:
        """End the workers that this fleet has started."""
