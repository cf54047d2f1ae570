"""The network: its tables, its default dynamics, its islands, and a reader a format."""
