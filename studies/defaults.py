"""Defaults for the arguments of a plugin's classes that are functions."""

from dataclasses import dataclass
from typing import Generic, TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Always(Generic[Value]):
    """A function that always returns ``value``. ``help()`` shows it as its ``meaning``."""

    value: Value
    meaning: str

    def __call__(self, *args: object, **kwargs: object) -> Value:
        return self.value

    def __repr__(self) -> str:
        return f"<{self.meaning}>"


NO_CHECK = Always(None, "no check")
