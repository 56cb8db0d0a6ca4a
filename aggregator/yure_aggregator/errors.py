"""The one error and the one warning that users are meant to see."""

import warnings
from collections.abc import Callable

#: Hears of doubtful input, a line at a time.
Warn = Callable[[str], object]


class InputError(ValueError):
    """Input that cannot be used. The text is one line, naming the source and the cause."""

    def __init__(self, source: object, cause: str) -> None:
        super().__init__(source, cause)
        self.source = str(source)
        self.cause = " ".join(cause.split())

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}"


class InputWarning(UserWarning):
    """Part of the input was left out, or something had to be assumed of it."""


def warn_in_python(problem: str) -> None:
    warnings.warn(problem, InputWarning, stacklevel=3)
