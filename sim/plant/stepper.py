"""Calling a kernel: the one place where a caller may step plants in another way."""

from collections.abc import Callable


class Stepper:
    """Takes a plant's steps at once, on this thread."""

    def take(self, steps: Callable[[], None]) -> None:
        """``steps`` calls a kernel, which leaves its result in the arrays that it was given."""
        steps()
