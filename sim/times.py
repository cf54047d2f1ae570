"""From seconds since the epoch to the times that tables hold."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from rhc.arrays import Floats


def local_times(seconds: Floats, zone: tzinfo) -> pd.DatetimeIndex:
    """To the millisecond, with NaT for what is not finite."""
    milliseconds = np.where(np.isfinite(seconds), np.round(seconds * 1e3), np.nan)
    times = milliseconds.astype("datetime64[ms]").astype("datetime64[us]")
    return pd.DatetimeIndex(times, tz="UTC").tz_convert(zone)
