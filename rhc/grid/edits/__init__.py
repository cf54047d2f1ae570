"""Adding, changing and removing a grid's elements, before its records are checked and built."""

from rhc.grid.edits.applying import edit_grid, edit_records
from rhc.grid.edits.draft import AddedLoad, Edit, Effects

__all__ = ["AddedLoad", "Edit", "Effects", "edit_grid", "edit_records"]
