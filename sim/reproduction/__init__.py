"""Working the paper's example, for ``rhc reproduce``."""
