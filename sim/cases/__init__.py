"""A grid with what comes with it, which takes both ``rhc`` and ``profiles`` to read."""
