"""The AC network: its branches, Newton's method on it, and the machines behind its buses."""
