"""The workers of a cluster, as a group that someone keeps alive."""

from collections.abc import Mapping


class Fleet:
    """Workers that someone else looks after. The subclasses start their own."""

    def replace_lost(self, workers: Mapping[str, int]) -> None:
        """Replace workers that have gone, given the number of tasks on each one that answers."""

    def is_retiring(self, worker: str) -> bool:
        """Whether its wall time is nearly over. It then gets no new task."""
        return False

    def describe(self) -> str:
        """What a user who waits for workers would like to know."""
        return ""

    def close(self) -> None:
        """End the workers that this fleet has started."""
