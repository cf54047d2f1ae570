"""The package's errors. Each survives being rebuilt from its ``args``, as SimPy does."""

from profiles.diagnostics import Diagnostic, Option


class ProfileError(ValueError):
    """A file that cannot be read or used. The message names the place, the cause and the fix."""

    def __init__(self, *parts: str | Option) -> None:
        self.diagnostic = Diagnostic(*parts)
        super().__init__(self.diagnostic)


class AmbiguousColumnError(ProfileError):
    """Several columns could be the series. The message lists them."""


class NoTableError(ProfileError):
    """A file of a kind that holds no table."""
