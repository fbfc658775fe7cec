"""Sets Python's garbage collector, in processes that are ours alone."""

import gc


def collect_garbage_rarely() -> None:
    """Imports make many objects and no garbage, so collecting as often as usual only slows them."""
    gc.set_threshold(50_000, 10, 100)
