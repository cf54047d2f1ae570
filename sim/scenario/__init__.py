"""What the user asks for: a scenario file, overrides on top, and the checks on both."""
