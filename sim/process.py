"""Settings for a process that is ours alone: the command's, or a study's worker."""

import atexit
import gc

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""An environment that spares starting threads that would stand idle."""


def collect_garbage_rarely() -> None:
    """Imports make many lasting objects, and going through them can take a quarter of a run."""
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
