"""Time series: read from files as they come, or bundled, and forecast. Knows nothing of grids.

To read a file, see :func:`sim.profile`.
"""

from profiles.errors import ProfileError

__all__ = ["ProfileError"]
