"""PyPSA's generators. One that is committed in modules is a generator for each module."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rhc.arrays import Floats
from rhc.errors import GridError
from rhc.grid.cost import Cost
from rhc.grid.model import WEATHER_FUELS
from rhc.grid.readers.elements import Element
from rhc.grid.readers.files import check_size
from rhc.grid.readers.fuels import fuel_of, words_of
from rhc.grid.readers.pypsa.commitment import commitment_of, is_committable, ramps_of
from rhc.grid.readers.pypsa.reactive import mvar_of, setpoint_of
from rhc.grid.readers.pypsa.reading import PypsaNetwork, is_active
from rhc.grid.readers.records import GeneratorRecord, piecewise_cost

_UNBOUNDED = 1e12
_WHOLE = 1e-6
_CONVERTERS = {"battery", "batteries", "bess", "hvdc", "inverter"}


def read_generators(network: PypsaNetwork, units: Sequence[Element]) -> list[GeneratorRecord]:
    commits = any(map(is_committable, units))
    records: list[GeneratorRecord] = []
    for unit in units:
        capacity = network.capacity(unit)
        modules = _modules(unit, capacity)
        check_size(len(records) + modules, "generators, with a module of p_nom_mod as one,")
        records += _generators(network, unit, capacity / modules, modules, commits=commits)
    return records


def _modules(unit: Element, capacity: float) -> int:
    """Where a unit is not committed, ``p_nom_mod`` bears only on what is built."""
    if not (is_committable(unit) and capacity and (size := unit.number("p_nom_mod", 0.0)) > 0):
        return 1
    modules = round(min(capacity / size, _UNBOUNDED))
    if modules < 1 or abs(capacity / size - modules) > _WHOLE:
        raise GridError(
            f"{unit.where}: its {capacity:g} MW are not a whole number of modules of p_nom_mod, "
            f"{size:g} MW; correct one of them"
        )
    return modules


def _generators(
    network: PypsaNetwork, unit: Element, capacity: float, modules: int, *, commits: bool
) -> Iterator[GeneratorRecord]:
    """A record for each module of this capacity. Their series go to the network's columns."""
    if not (sign := unit.number("sign", 1.0)):
        raise GridError(f"{unit.where}: sign is 0; give 1, or -1 for a consumer")
    size, active = sign * min(capacity, _UNBOUNDED / abs(sign)), is_active(unit)
    lowest, highest = _bounds(network, unit, size)
    must_take = bool(np.ptp(highest)) and np.array_equal(lowest, highest)
    minimum = (
        min(0.0, float(lowest.min())) if must_take else _minimum(network, unit, lowest, highest)
    )
    maximum = float(highest.max())
    fuel = fuel_of(carrier := unit.text("carrier"))
    ramp_up, ramp_down = ramps_of(network, unit, size, modules)
    prices = _prices(network, unit)
    record = GeneratorRecord(
        where=unit.where,
        bus=network.bus(unit),
        in_service=active,
        minimum=minimum,
        maximum=max(maximum, size) if np.ptp(highest) and active and maximum > 0 else maximum,
        ramp_up=ramp_up,
        ramp_down=ramp_down,
        # As a generator, a store has no energy to keep to.
        fuel="" if fuel == "storage" else fuel,
        synchronous=fuel != "storage" and not _CONVERTERS & set(words_of(carrier).split()),
        cost=_cost(network, unit, size, modules),
        mvar=mvar_of(unit) / modules,
        voltage=setpoint_of(network, unit),
    )
    if is_committable(unit):
        _check_switching(network, unit, record, stays_on=must_take or fuel in WEATHER_FUELS)
    if not np.isnan(network.stated(unit, "p_set")).all():
        network.notes.miss("p_set", "is their schedule, and does not fix their output", unit)
    # Where some units are committable, PyPSA keeps the others on.
    stays_on: dict[str, float] = {"must_run": True} if commits and active else {}
    outputs = _shared(sign * network.set_power(unit, "p"), highest, modules)
    for module, output in enumerate(outputs):
        id_ = unit.index if modules == 1 else f"{unit.index}#{module + 1}"
        if np.ptp(highest) and active:
            network.columns["must_take" if must_take else "availability"][id_] = highest
        if np.ptp(output) and active:
            network.columns["schedule"][id_] = output
        if np.ptp(prices) and active:
            network.columns["costs"][id_] = prices
        times = commitment_of(network, unit, module) if is_committable(unit) else stays_on
        yield replace(record, id=id_, output=float(output[0]), commitment=times)


def _bounds(network: PypsaNetwork, unit: Element, size: float) -> tuple[Floats, Floats]:
    """The least and the most MW at each snapshot, given ``size`` as p_nom · sign."""
    least, most = network.values(unit, "p_min_pu", 0.0), network.values(unit, "p_max_pu", 1.0)
    if (curve := network.curve(unit, "marginal_cost")) is not None:
        least, most = np.maximum(least, curve[0, 0]), np.minimum(most, curve[-1, 0])
    if (least > most).any() and (np.ptp(least) or np.ptp(most)):
        network.notes.miss("p_min_pu", "is cut to p_max_pu where it is above it", unit)
        least = np.minimum(least, most)
    return (size * least, size * most) if size >= 0 else (size * most, size * least)


def _minimum(network: PypsaNetwork, unit: Element, lowest: Floats, highest: Floats) -> float:
    """One minimum in MW. A run lowers it to what is available, which follows some series."""
    if np.array_equal(lowest, np.minimum(lowest.max(), highest)) or not np.ptp(lowest):
        return float(lowest.max())
    attribute = "p_min_pu" if unit.number("sign", 1.0) > 0 else "p_max_pu"
    network.notes.miss(attribute, "varies, but their minimum output is held at its lowest", unit)
    return float(lowest.min())


def _check_switching(
    network: PypsaNetwork, unit: Element, record: GeneratorRecord, *, stays_on: bool
) -> None:
    if record.minimum < 0 <= record.maximum:
        outcome = "is not followed for a unit that can draw power and also run at 0 MW"
        network.notes.miss("committable", outcome, unit)
    elif stays_on:
        network.notes.miss("committable", "is not followed for wind, solar and must-take", unit)


def _shared(output: Floats, most: Floats, modules: int) -> list[Floats]:
    """An output shared equally among as few modules as can give it."""
    needed = np.divide(output, most, out=np.ones(len(output)), where=most > 0)
    running = np.ceil(needed - _WHOLE).clip(1, modules)
    return [output / running * (module < running) for module in range(modules)]


def _prices(network: PypsaNetwork, unit: Element) -> Floats:
    """The linear term of its cost at each snapshot, which a piecewise cost does not have."""
    if network.curve(unit, "marginal_cost") is not None:
        return np.zeros(1)
    return network.values(unit, "marginal_cost", 0.0) / unit.number("sign", 1.0)


def _cost(network: PypsaNetwork, unit: Element, size: float, modules: int) -> Cost:
    """One module's cost per hour, by its MW. PyPSA's prices are for its power before ``sign``."""
    sign = unit.number("sign", 1.0)
    stand_by = network.steady(unit, "stand_by_cost", 0.0) if is_committable(unit) else 0.0
    quadratic = network.steady(unit, "marginal_cost_quadratic", 0.0)
    if (curve := network.curve(unit, "marginal_cost")) is None:
        if quadratic and modules > 1:
            outcome = "is for all of a unit's modules, but is shared as if all of them ran"
            network.notes.miss("marginal_cost_quadratic", outcome, unit)
        price = float(_prices(network, unit)[0])
        return Cost(polynomial=(stand_by, price, modules * quadratic / sign / sign))
    if quadratic or modules > 1:
        other = "marginal_cost_quadratic" if quadratic else "p_nom_mod"
        raise GridError(
            f"{unit.where}: a piecewise marginal_cost cannot be followed together with {other}; "
            "remove one of them"
        )
    # A breakpoint's price holds from the breakpoint before it.
    widths, prices = np.diff(curve[:, 0]), curve[1:, 1]
    if (np.diff(prices[widths > 0]) < 0).any():
        outcome = "falls as output rises, so dispatch goes by its convex hull"
        network.notes.miss("marginal_cost", outcome, unit)
    costs = stand_by + np.cumsum([0.0, *(widths * prices * size / sign)])
    return piecewise_cost(sorted(zip((size * curve[:, 0]).tolist(), costs.tolist(), strict=True)))
