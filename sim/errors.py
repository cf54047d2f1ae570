"""The package's errors. Each survives being rebuilt from its ``args``, as SimPy does."""


class ScenarioError(ValueError):
    """A mistake in a scenario or a command. The message names the place and the fix."""


class StoreError(ValueError):
    """A run folder that cannot be used as asked."""


class RunError(RuntimeError):
    """A run that could not go on, through no fault of its input. What it finished is kept."""
