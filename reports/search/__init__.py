"""The page of a search: one figure against one setting, and where it crosses a threshold."""
