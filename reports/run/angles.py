"""What a line's bounds mean beside its rating. Angles are in radians.

A lossless line carries P = w sin δ, so its rating is a limit on its angle. On the AC network the
rating limits its MVA, which have a bound of their own, and its angle is limited only by 90°.
"""

from collections.abc import Mapping

import numpy as np

from reports.tables import Floats, RunTables

RIGHT_ANGLE = np.pi / 2


def limit_angle(tables: RunTables, rating: Floats, lines: int | slice = slice(None)) -> Floats:
    """The angle that these lines' ratings allow, or 90°, whatever the controller's limit."""
    if tables.ac:
        return np.full(rating.shape, RIGHT_ANGLE)
    weight = tables.lines["weight"].to_numpy(float)[lines]
    angle: Floats = np.arcsin(np.minimum(rating / abs(weight), 1.0))
    return angle


def held_utilisation(tables: RunTables, figures: Mapping[str, Floats]) -> Floats:
    """Each line's bounds over the limits that the controller held it to; NaN if it was out."""
    of_angle = figures["bound"] / figures["limit"]
    return np.fmax(of_angle, figures["mva_bound"] / figures["rating"]) if tables.ac else of_angle


def rated_utilisation(tables: RunTables, figures: Mapping[str, Floats]) -> Floats:
    """The same against its rating, even if it was not held to that and so has no bound on MVA."""
    of_angle = figures["bound"] / limit_angle(tables, figures["rating"])
    if not tables.ac:
        return of_angle
    mva = np.fmax(figures["mva_bound"], figures["mva_predicted"])
    return np.fmax(of_angle, mva / figures["rating"])


def room_for_swings(tables: RunTables, line: Mapping[str, float]) -> float:
    """The MW or MVA between a line's predicted mean and its bound; NaN if it has none."""
    if tables.ac:
        return line["mva_bound"] - line["mva_predicted"]
    angles = np.minimum(np.abs([line["mean_predicted"], line["bound"]]), RIGHT_ANGLE)
    mean, bound = abs(line["weight"]) * np.sin(angles)
    return float(bound - mean)
