"""Time series: read from files as they come, or bundled, and forecast. Knows nothing of grids."""

from profiles.curve import Curve
from profiles.errors import AmbiguousColumnError, ProfileError
from profiles.profile import Profile
from profiles.reading.series import read_columns, read_profile
from profiles.reading.table import Table, read_table
from profiles.shapes import SHAPES, shape
from profiles.zones import parse_timezone, timezone_name

__all__ = [
    "SHAPES",
    "AmbiguousColumnError",
    "Curve",
    "Profile",
    "ProfileError",
    "Table",
    "parse_timezone",
    "read_columns",
    "read_profile",
    "read_table",
    "shape",
    "timezone_name",
]
