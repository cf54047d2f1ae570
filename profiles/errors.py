"""The package's errors. Each survives being rebuilt from its ``args``, as SimPy does."""


class ProfileError(ValueError):
    """A file that cannot be read or used. The message names the place, the cause and the fix."""


class AmbiguousColumnError(ProfileError):
    """Several columns could be the series. The message lists them."""
