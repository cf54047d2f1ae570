"""From a scenario and its files to the validated, immutable values that a run needs."""
