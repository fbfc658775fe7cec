"""The errors and warnings that quakecube raises."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

# A disk with no room, a quota that is used up, and a file larger than is allowed.
NO_ROOM = frozenset({errno.ENOSPC, errno.EDQUOT, errno.EFBIG})
RESUME = "What is finished is kept; the same command resumes."


class InputError(ValueError):
    """A mistake in a file or an argument. The message says where, why and what to do."""


class QuakecubeWarning(UserWarning):
    """An input or a result should be checked. The work continues."""


class Problems:
    """Gathers input errors, so that the user sees all of them at once."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    @contextmanager
    def gather(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.messages.append(str(error))

    def check(self) -> None:
        if self.messages:
            raise InputError("\n".join(self.messages))


def suggest(word: object, known: Iterable[str]) -> str:
    """Advice for an unknown name: the nearest known name, or else all of them."""
    names = {name.lower(): name for name in known}
    close = get_close_matches(str(word).lower(), names, n=1)
    return f"did you mean '{names[close[0]]}'?" if close else f"use {', '.join(names.values())}"


class RunError(RuntimeError):
    """A run could not finish. Its finished work is kept, and the same call resumes it."""


class Interrupted(BaseException):
    """Stands for Ctrl-C, because typer ends a command on KeyboardInterrupt with no message."""
