"""Whether a file's times start their intervals, end them, or are instants.

The header or a title decides, and else the publisher. Failing those they are ends if hours count
from 1, days run to 24:00 or only ends fit a clock change, and otherwise starts, with a warning. A
range or a numbered period is its own interval.
"""

from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from profiles.curve import Floats
from profiles.diagnostics import STAMP, TIMEZONE, Doubt
from profiles.errors import ProfileError
from profiles.names import words
from profiles.reading.block import Block
from profiles.reading.instants import to_instants
from profiles.reading.numbers import whole_number
from profiles.reading.publishers import Publisher
from profiles.reading.readings import Readings
from profiles.reading.stamps import parse_stamp
from profiles.reading.time_columns import TimeColumns
from profiles.reading.vocabulary import marks, marks_in_title, role
from profiles.spacing import duration
from profiles.zones import timezone_name
from rhc.text import megawatts

UNSAID = "since the file does not say"
MEANINGS = {
    "start": "the start of an interval",
    "end": "the end of an interval",
    "instant": "the instant of a sample",
}


def stated_convention(
    block: Block, columns: TimeColumns, readings: Readings, publisher: Publisher, given: str | None
) -> tuple[str, str]:
    """What a time marks, and how that is known."""
    count = readings.count
    if given != "instant" and (readings.until or (count and count.periods)):
        return "start", "since the file states each interval"
    named = marks(block.names[columns.used[-1]])
    evidence = (
        (given, "as set"),
        (named, "as the header says"),
        *((marks_in_title(title), "as the title says") for title in block.titles),
        (publisher.stamp, f"as {publisher.name} has it"),
        ("end" if count and count.ending else None, "since the hours count from 1"),
        ("end" if readings.closes_days else None, "since days run up to midnight, not from it"),
        (_by_spare_hours(block, columns), "as the hours numbered beside it show"),
        ("start", UNSAID),
    )
    return next((stamp, reason) for stamp, reason in evidence if stamp)


def _by_spare_hours(block: Block, columns: TimeColumns) -> str | None:
    """Beside hours numbered from 1 to 24, a clock that shows 01:00 in hour 1 tells ends."""
    spare = [i for i in sorted(columns.every - {*columns.used}) if role(block.names[i]) == "hour"]
    hours = [whole_number(cell) for cell in block.columns[spare[0]][:72]] if spare else []
    if 24 not in hours or 0 in hours:
        return None
    local = [i for i in sorted(columns.every) if not {"utc", "gmt"} & {*words(block.names[i])}]
    for column in local:
        pairs = zip(map(parse_stamp, block.columns[column][:72]), hours, strict=True)
        if 2 * sum(bool(s and hour and s.seconds == 3600 * hour) for s, hour in pairs) > len(hours):
            return "end"
    return None


def fit_only_ends(
    readings: Readings, offsets: Floats, zone: tzinfo, starts: Floats, filler: NDArray[np.bool_]
) -> bool:
    """Whether a clock change loses or doubles some times as starts, and none as ends."""

    def distinct(times: Floats) -> int:
        return len(np.unique(times[~filler & ~np.isnan(times)]))

    if (readings.count and readings.count.periods) or distinct(starts) == np.sum(~filler):
        return False
    ends = to_instants(readings.wall, offsets, zone, filler, ends=True)[0]
    return distinct(ends) > distinct(starts) and not np.isnan(ends[~filler]).any()


def other_convention(stamp: str, reason: str, zone: tzinfo) -> ProfileError:
    return ProfileError(
        f"each time is read as {MEANINGS[stamp]}, {reason}, but only as ends do the times fit the "
        f"clock change in {timezone_name(zone)}. If they are ends, set ",
        STAMP,
        " to 'end'. Otherwise check ",
        TIMEZONE,
        ".",
    )


def start_or_end(seconds: Floats, values: Floats, *, on_off: bool) -> Doubt:
    """What is at stake where intervals of these lengths are only assumed to start on the stamp."""
    most = max(np.fmax.reduce(abs(np.diff(column)), initial=0.0) for column in values.T)
    change = "" if on_off else f", which changes a series by up to {megawatts(most)}"
    return Doubt(
        "Nothing says whether each time starts its interval or ends it, and they are read as "
        f"starts. If they are ends, every value belongs {duration(float(np.median(seconds)))} "
        f"earlier{change}. Set ",
        STAMP,
        " to 'start' or 'end'.",
    )
