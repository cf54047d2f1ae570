"""The ``swing`` and ``machines`` plants, on the lossless network with inertia at every bus."""
