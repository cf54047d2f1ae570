"""One pass over the figures by line and by bus, in memory that does not grow with the run."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from reports.batches import batch_of
from reports.run.angles import RIGHT_ANGLE, rated_utilisation
from reports.run.tally import ANGLES, MVA, VOLTAGES, Tally
from reports.tables import Floats, RunTables
from reports.thinning import stretches
from reports.timeline import Timeline

_MOST_STRETCHES = 500
_MOST_CELLS = 1_000_000


class Survey:
    """Each array's last axis is the lines. NaN stands for a line that was out or de-energised."""

    def __init__(self, tables: RunTables, timeline: Timeline) -> None:
        horizons, lines = tables.horizons, len(tables.lines)
        self._tables = tables
        self._foreseen = horizons["foreseen"].to_numpy(bool)

        most = min(_MOST_STRETCHES, max(_MOST_CELLS // max(lines, 1), 1))
        self.stretches = stretches(len(horizons), most)
        self.utilisation = np.full((len(self.stretches) - 1, lines), np.nan)
        """The highest utilisation in each stretch of horizons."""
        self.highest, self.loading, self.peak = np.full((3, lines), np.nan)
        self.highest_row = np.zeros(lines, np.intp)

        self.judged = self._foreseen & horizons["any_over_bound"].notna().to_numpy()
        """The horizons of which the controller made a promise, about the grid as it then was."""
        self.batch = np.zeros(len(horizons), np.intp)
        seconds = 3600 * timeline.hours[self.judged]
        self.batch[self.judged] = batch_of(seconds, tables.noise_seconds or 0.0)
        batches = self.batch.max() + 1
        self.angles, self.mva = (Tally(each, tables.lines["id"], batches) for each in (ANGLES, MVA))
        self.voltages = Tally(VOLTAGES, tables.buses["id"], batches)
        sums = np.zeros((4, batches, lines))
        self.over_limit, self._variances = sums[0], sums[1:]
        """By batch, among the hours in which angles were judged, those beyond the limit."""

        for rows in tables.blocks():
            figures, index = tables.by_line(rows), np.array(rows)
            self._add_extremes(index, figures)
            in_batch = np.equal.outer(np.arange(batches), self.batch[index])
            hours = in_batch * (timeline.hours * self.judged)[index]
            self._add_angles(hours, figures)
            if tables.ac:
                self.mva.add(hours, figures)
                self.voltages.add(hours, tables.by_bus(rows))

    @property
    def tallies(self) -> list[Tally]:
        """Those of which something was promised."""
        return [each for each in (self.angles, self.mva, self.voltages) if each.hours.any()]

    @property
    def order(self) -> NDArray[np.intp]:
        """The lines, worst first."""
        return np.argsort(-np.nan_to_num(self.highest, nan=-1.0), kind="stable")

    @property
    def sigmas(self) -> Floats:
        """σ in radians: predicted, realised about the predicted mean, and within a horizon."""
        return np.sqrt(self.angles.per_hour(self._variances))

    def _add_extremes(self, rows: NDArray[np.intp], figures: Mapping[str, Floats]) -> None:
        peak, loading = figures["peak"], figures["loading"]
        out = (peak == 0) & (np.isnan(figures["limit"]) | ~self._foreseen[rows, None])
        # The mean of a line that slips is near zero, so past 90° its peak speaks for it.
        angle = np.where(peak > RIGHT_ANGLE, peak, abs(figures["mean"]))
        realised = np.fmax(loading, angle / RIGHT_ANGLE)
        utilisation = np.fmax(rated_utilisation(self._tables, figures), realised)
        # To a thousandth, so that a line held at its limit is not over it by rounding.
        utilisation = np.fmax(utilisation.round(3), np.where(realised > 1, 1.001, 0.0))
        utilisation[out] = np.nan

        stretch = np.searchsorted(self.stretches, rows, "right") - 1
        touched, firsts = np.unique(stretch, return_index=True)
        highest = np.fmax.reduceat(utilisation, firsts)
        self.utilisation[touched] = np.fmax(self.utilisation[touched], highest)

        known = np.nan_to_num(utilisation, nan=-1.0)
        worse = known.max(axis=0) > np.nan_to_num(self.highest, nan=-1.0)
        self.highest_row[worse] = rows[known.argmax(axis=0)[worse]]
        for so_far, now in (
            (self.highest, utilisation),
            (self.loading, loading),
            (self.peak, peak),
        ):
            np.fmax(so_far, np.fmax.reduce(np.where(out, np.nan, now)), out=so_far)

    def _add_angles(self, hours: Floats, figures: Mapping[str, Floats]) -> None:
        sigma = np.where(np.isnan(figures["limit"]), np.nan, figures["sigma_predicted"])
        promised = self.angles.add(hours, {**figures, "sigma_predicted": sigma})
        shift, within = figures["mean"] - figures["mean_predicted"], figures["sigma"] ** 2
        for total, amount in (
            (self.over_limit, figures["over_limit"]),
            *zip(self._variances, (sigma**2, within + shift**2, within), strict=True),
        ):
            total += hours @ np.where(promised, amount, 0.0)
