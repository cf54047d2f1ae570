"""How the noise of wind farms, and that of solar farms, moves together.

Farms of one fuel that are d km apart have the correlation exp(−d / correlation_km). Those at one
bus make a site, and move as one. Sites share a few common factors, and each has the rest of its
variance to itself.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.grid.model import WEATHER_FUELS, Buses, Grid

AREA_KM = 77.0
"""How far apart two sites of one area count. It is from RTS-GMLC, as docs/profiles.md says."""
MOST_FACTORS = 8
"""For each fuel. A factor costs σ one solve at each frequency."""

_EARTH_KM = 6371.0
# Knots are chosen among so many sites, which keeps memory in proportion to the sites.
_MOST_CANDIDATES = 500
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False, kw_only=True)
class Farms:
    """The sites of wind and of solar, and their common factors."""

    site: Ints
    """By generator, with -1 for one that is no farm."""
    bus: Ints
    """By site."""
    loadings: Floats
    """A row a site and a column a factor, for noise of unit variance."""
    factors: tuple[str, ...]
    """The names that key the factors' random streams, and so pair a study's variants."""

    @classmethod
    def of(cls, grid: Grid, km: float) -> Self | None:
        """None if every farm's noise is independent."""
        units, site = grid.generators, np.full(len(grid.generators), -1)
        if not km or not units.weather_driven.any():
            return None
        bus, columns = np.empty(0, np.intp), dict[str, tuple[int, Floats]]()
        for fuel in WEATHER_FUELS:
            farms, first = np.flatnonzero(np.array(units.fuels) == fuel), len(bus)
            # In the generators' order, so that an added farm leaves the others' loadings alone.
            places = {each: n for n, each in enumerate(dict.fromkeys(units.bus[farms].tolist()))}
            site[farms] = [first + places[each] for each in units.bus[farms].tolist()]
            buses = np.array(list(places), np.intp)
            mw = np.bincount(site[farms] - first, abs(units.maximum[farms])).astype(np.float64)
            rule = _by_distance if is_mapped(grid.buses, buses) else _by_area
            for name, column in rule(grid.buses, buses, mw, km).items():
                columns[f"{fuel} {name}"] = first, column
            bus = np.append(bus, buses)
        loadings = np.zeros((len(bus), len(columns)))
        for factor, (first, column) in enumerate(columns.values()):
            loadings[first : first + len(column), factor] = column * (abs(column) > _NEGLIGIBLE)
        return cls(site=site, bus=bus, loadings=loadings, factors=tuple(columns))

    def at_buses(self, mw: Floats, buses: int) -> tuple[Floats, Floats]:
        """By bus, the independent variance and the loadings, for these amplitudes by generator."""
        by_site = np.bincount(self.site + 1, mw, len(self.bus) + 1)[1:]
        loadings = np.zeros((buses, len(self.factors)))
        np.add.at(loadings, self.bus, by_site[:, None] * self.loadings)
        variance = np.bincount(self.bus, by_site**2 * _unshared(self.loadings), buses)
        return variance.astype(np.float64), loadings


def is_mapped(buses: Buses, chosen: Ints) -> bool:
    """Whether each of the chosen buses has a latitude and a longitude."""
    if buses.latitude is None or buses.longitude is None or not len(chosen):
        return False
    return bool(np.isfinite(buses.latitude[chosen] + buses.longitude[chosen]).all())


def kilometres(buses: Buses, first: Ints, second: Ints) -> Floats:
    """The great-circle distances, with a row for each of the ``first`` buses."""
    north, east = np.radians(np.array([buses.latitude, buses.longitude]))
    a, b = first[:, None], second[None]
    across = np.cos(north[a]) * np.cos(north[b]) * np.sin((east[a] - east[b]) / 2) ** 2
    haversine = np.sin((north[a] - north[b]) / 2) ** 2 + across
    distance: Floats = 2 * _EARTH_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))
    return distance


def area_correlation(km: float) -> float:
    """The correlation between two sites of one area."""
    return math.exp(-AREA_KM / km)


def _by_area(table: Buses, buses: Ints, mw: Floats, km: float) -> dict[str, Floats]:
    """A factor for each area with several sites. If there are too many, the lesser are pooled."""
    names, area = np.unique([table.areas[bus] for bus in buses], return_inverse=True)
    shared, correlation = np.flatnonzero(np.bincount(area) > 1), area_correlation(km)
    with_others = correlation * (np.bincount(area, mw)[area] - mw)
    if is_pooled := len(shared) > MOST_FACTORS:
        order = np.argsort(-np.bincount(area, mw * with_others)[shared], kind="stable")
        shared = np.sort(shared[order[: MOST_FACTORS - 1]])
    columns = {f"in area {names[each]}": correlation**0.5 * (area == each) for each in shared}
    if is_pooled:
        columns["elsewhere"] = _pooled(with_others * ~np.isin(area, shared), mw, np.ones(len(mw)))
    return columns


def _by_distance(table: Buses, buses: Ints, mw: Floats, km: float) -> dict[str, Floats]:
    """Cholesky's columns at a few sites, the knots. It is exact if every site is one."""
    count = len(buses)
    sample = np.arange(0, count, math.ceil(count / _MOST_CANDIDATES))
    left = np.exp(-kilometres(table, buses, buses[sample]) / km)
    is_pooled, columns = count > MOST_FACTORS, {}
    for knot in _knots(left.copy(), sample, mw) if is_pooled else range(count):
        if (column := _take_out(left, sample, knot)).any():
            columns[f"at bus {table.ids[buses[sample[knot]]]}"] = column
    if is_pooled:
        left[sample, np.arange(len(sample))] = 0.0
        with_others = left @ mw[sample] * (count / len(sample))
        room = _unshared(np.column_stack(list(columns.values())))
        columns["elsewhere"] = _pooled(with_others, mw, room)
    return columns


def _knots(left: Floats, sample: Ints, mw: Floats) -> list[int]:
    """Chosen in turn, each to explain the most covariance in MW² between different sites."""
    knots: list[int] = []
    for _ in range(MOST_FACTORS - 1):
        variance = np.maximum(left[sample, np.arange(len(sample))], _NEGLIGIBLE**2)
        explained = ((mw @ left) ** 2 - mw**2 @ left**2) / variance
        explained[knots] = -np.inf
        knots.append(int(explained.argmax()))
        _take_out(left, sample, knots[-1])
    return sorted(knots)


def _take_out(left: Floats, sample: Ints, knot: int) -> Floats:
    """One step of Cholesky's, on the covariance that is ``left`` between sites and the sample."""
    if (variance := left[sample[knot], knot]) < _NEGLIGIBLE**2:
        return np.zeros(len(left))
    column: Floats = left[:, knot] / math.sqrt(variance)
    left -= np.outer(column, column[sample])
    return column


def _pooled(with_others: Floats, mw: Floats, room: Floats) -> Floats:
    """One factor for the covariance that is left, which keeps the variance of the sites' total.

    Args:
        with_others: Each site's covariance with the sum of the other sites' MW.
        room: The variance that each site still has to itself.
    """
    shape = np.maximum(with_others, 0.0)
    wanted, given = mw @ with_others, (mw @ shape) ** 2 - mw**2 @ shape**2
    scale = math.sqrt(wanted / given) if min(wanted, given) > 0 else 0.0
    return np.minimum(scale * shape, np.sqrt(room))


def _unshared(loadings: Floats) -> Floats:
    variance: Floats = np.maximum(1 - (loadings**2).sum(axis=1), 0.0)
    return variance
