"""A run on disk: its folder, its SQLite file, and the way values are written there."""
