"""The variables of a MATLAB script or MAT-file, got without running anything."""

from rhc.grid.readers.matlab.mat_file import read_mat_file
from rhc.grid.readers.matlab.script import follow_script
from rhc.grid.readers.matlab.values import Struct, Unknown, Value

__all__ = ["Struct", "Unknown", "Value", "follow_script", "read_mat_file"]
