"""Tells a run that a worker is compiling the CPU kernels."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


@contextmanager
def marking_compilation(backend: str, marker: Path) -> Iterator[None]:
    """Inside this context, touch the file ``marker`` when numba starts or ends compiling."""
    if backend != "numba":
        yield
        return
    from numba.core import event

    def touch() -> None:
        with suppress(OSError):
            marker.touch()

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            touch()

        def on_end(self, _: Any) -> None:
            touch()

    with event.install_listener("numba:compile", Listener()):
        yield
