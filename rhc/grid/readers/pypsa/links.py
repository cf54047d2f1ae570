"""PyPSA's links. One between electric buses is dispatched, if it has no ``p_set`` and can be."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rhc.arrays import Floats
from rhc.errors import GridError
from rhc.grid.readers.elements import Element
from rhc.grid.readers.pypsa.attributes import listed_as
from rhc.grid.readers.pypsa.reading import PypsaNetwork, is_active
from rhc.grid.readers.records import LinkRecord

# A solver's flow may pass a limit by this much, per unit.
_ROUNDING = 1e-6
_UNBOUNDED = 1e12
_OPTIMISE = "their flow is not optimised (run the network's optimize first)"


def read_links(network: PypsaNetwork) -> Iterator[tuple[str, Floats]]:
    """Record the links between electric buses, and give the MW that each draws besides, by bus."""
    for link in filter(is_active, network.tables["links"]):
        ports = [c for c in link.values if listed_as("links", c) == "bus1" != c and link.text(c)]
        start, *ends = (network.bus(link, port) for port in ("bus0", "bus1", *ports))
        if not network.electric.keys() & {start, *ends}:
            continue
        flow = network.set_power(link, "p0")
        efficiencies = ("efficiency", *(port.replace("bus", "efficiency") for port in ports))
        drawn = [flow, *(-_delivered(network, link, each, flow) for each in efficiencies)]
        if start in network.electric and ends[0] in network.electric:
            loss = _loss(network, link)
            network.records.links.append(_record(network, link, flow, loss, ports))
            if np.ptp(flow):
                network.columns["links"][link.index] = flow
            drawn[:2] = 0 * flow, (flow + drawn[1]) * (loss is None)
        else:
            _name_blanks(network, link, "p_set", "is blank")
            if network.price(link, may_earn=True):
                network.notes.miss("marginal_cost", "is not followed for other carriers", link)
        for bus, mw in zip((start, *ends), drawn, strict=True):
            if bus in network.electric and mw.any():
                statement = "Links' further ports, varying losses and other carriers count as load"
                network.notes.assume(statement, link)
                yield bus, mw


def _record(
    network: PypsaNetwork, link: Element, flow: Floats, loss: float | None, ports: Sequence[str]
) -> LinkRecord:
    limits = None
    if not _is_free(network, link):
        _name_blanks(network, link, "p_set", "is blank")
    elif loss is None:
        _name_blanks(network, link, "efficiency", "is not one share from 0 to 1")
    elif ports:
        _name_blanks(network, link, ports[0], "is a further port")
    else:
        limits = _limits(network, link)
    minimum, maximum = limits or (math.nan, math.nan)
    backward = minimum < 0 or flow.min() < -_ROUNDING
    price = network.price(link, may_earn=not backward)
    if backward and loss:
        outcome = "also loses energy on a flow from bus1, whereas PyPSA gains energy there"
        network.notes.miss("efficiency", outcome, link)
    if backward and price:
        outcome = "is also paid on a flow from bus1, whereas PyPSA earns it there"
        network.notes.miss("marginal_cost", outcome, link)
    return LinkRecord(
        where=link.where,
        id=link.index,
        from_bus=network.bus(link, "bus0"),
        to_bus=network.bus(link, "bus1"),
        flow=float(flow[0]),
        minimum=minimum,
        maximum=maximum,
        loss=loss or math.nan,
        cost=price or math.nan,
    )


def _loss(network: PypsaNetwork, link: Element) -> float | None:
    """The share that is lost on the way to bus1, if one share holds throughout."""
    if network.curve(link, "efficiency") is not None:
        return None
    efficiency = network.values(link, "efficiency", 1.0)
    return None if np.ptp(efficiency) or not 0 < efficiency[0] <= 1 else 1 - float(efficiency[0])


def _is_free(network: PypsaNetwork, link: Element) -> bool:
    """Whether no snapshot has a ``p_set``. Before PyPSA 1.0, one of 0 meant none."""
    stated, solved = network.stated(link, "p_set"), network.series(link, "p0")
    flowed = solved is not None and (abs(solved) > _ROUNDING).any()
    return bool(np.isnan(stated).all() or (flowed and not stated.any()))


def _name_blanks(network: PypsaNetwork, link: Element, attribute: str, cause: str) -> None:
    """Name what makes a link hold its flow, if that flow is neither set nor optimised."""
    if np.isnan(network.stated(link, "p_set")).any() and not network.is_dispatched:
        network.notes.miss(attribute, f"{cause}, and {_OPTIMISE}", link)


def _limits(network: PypsaNetwork, link: Element) -> tuple[float, float] | None:
    """The least and most MW, or None if an optimised flow keeps rules that dispatch would not."""
    least, most = network.values(link, "p_min_pu", 0.0), network.values(link, "p_max_pu", 1.0)
    missed = {
        name: "varies, but is held at its widest"
        for name, shares in (("p_min_pu", least), ("p_max_pu", most))
        if np.ptp(shares)
    }
    rules = [name for name in ("committable", "maintainable") if link.flag(name, default=False)]
    for name in ("ramp_limit_up", "ramp_limit_down"):
        rules += (
            [name] if (network.stated(link, name) < most.max() - min(least.min(), 0)).any() else []
        )
    missed |= dict.fromkeys(rules, "is not followed")
    if network.is_dispatched and (missed or link.number("delay", 0.0)):
        return None
    for name, outcome in missed.items():
        network.notes.miss(name, outcome, link)
    size, low, high = min(network.capacity(link), _UNBOUNDED), float(least.min()), float(most.max())
    if "committable" in rules:
        low, high = min(low, 0.0), max(high, 0.0)
    return size * low, size * high


def _delivered(network: PypsaNetwork, link: Element, attribute: str, flow: Floats) -> Floats:
    """The MW at one port. On a piecewise curve, they are linear in the flow between breakpoints."""
    if (curve := network.curve(link, attribute)) is None:
        return flow * network.values(link, attribute, 1.0)
    (share, efficiency), size = curve.T, link.positive("p_nom")
    if flow.min() / size < share[0] - _ROUNDING or flow.max() / size > share[-1] + _ROUNDING:
        raise GridError(
            f"{link.where}: its flow is beyond the breakpoints of its piecewise {attribute}; "
            "extend the curve, or correct p_set"
        )
    delivered: Floats = size * np.interp(flow / size, share, share * efficiency)
    return delivered
