"""The package's errors. Each survives being rebuilt from its ``args``, as SimPy does."""


class GridError(ValueError):
    """A grid that cannot be read or modelled. The message names the place and the fix."""


class NoEquilibriumError(ArithmeticError):
    """The lines cannot carry a dispatch. The message names those that are in the way."""
