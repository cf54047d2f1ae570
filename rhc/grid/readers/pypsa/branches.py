"""PyPSA's lines and transformers, with the impedances that its power flows give them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rhc.errors import GridError
from rhc.grid.readers.elements import Element
from rhc.grid.readers.impedances import magnetising_susceptance, weight_of
from rhc.grid.readers.pypsa import types
from rhc.grid.readers.pypsa.reading import PypsaNetwork, is_active
from rhc.grid.readers.records import LineRecord
from rhc.grid.readers.wording import keyword
from rhc.text import did_you_mean, quote


def read_branches(network: PypsaNetwork) -> list[LineRecord]:
    tables = network.tables
    line_types = _types(network, "line_types", types.LINE_COLUMNS, types.LINES)
    transformer_types = _types(
        network, "transformer_types", types.TRANSFORMER_COLUMNS, types.TRANSFORMERS
    )
    lines = [_line(network, line, line_types) for line in tables["lines"]]
    clash = {line.id for line in lines} & {each.index for each in tables["transformers"]}
    prefix = "transformer " if clash else ""
    return lines + [
        _transformer(network, each, prefix + each.index, transformer_types)
        for each in tables["transformers"]
    ]


def _types(
    network: PypsaNetwork,
    table: str,
    columns: Sequence[str],
    standard: Mapping[str, Sequence[float]],
) -> dict[str, Element]:
    known = {
        name: Element(table, name, dict(zip(columns, row, strict=True)))
        for name, row in standard.items()
    }
    return known | {each.index: each for each in network.tables[table]}


def _type_of(element: Element, known: dict[str, Element]) -> Element | None:
    if (name := element.text("type")) and name not in known:
        raise GridError(
            f"{element.where}: the type {quote(name)} is unknown{did_you_mean(name, known)}; "
            "add it to the network's types, or blank it and give x"
        )
    return known.get(name)


def _line(network: PypsaNetwork, line: Element, known: dict[str, Element]) -> LineRecord:
    bus = network.buses[network.bus(line, "bus0")]
    if keyword(bus.text("carrier")) == "dc" and is_active(line):
        raise GridError(
            f"{line.where}: it is part of a DC grid, which cannot be modelled; replace that grid "
            "with links between its AC buses"
        )
    if kind := _type_of(line, known):
        km, circuits = line.number("length", 0.0), line.bound("num_parallel", 1.0) or math.nan
        ohms = complex(
            kind.lenient("r_per_length", 0.0) * km / circuits,
            kind.number("x_per_length") * km / circuits,
        )
        farads = 1e-9 * kind.lenient("c_per_length", 0.0) * km * circuits
        susceptance = 2 * math.pi * kind.lenient("f_nom", types.HZ) * farads
    else:
        network.note_blank(line, "x", 0.0)
        ohms = complex(line.lenient("r", 0.0), line.number("x", 0.0))
        susceptance = line.lenient("b", 0.0)
    network.note_blank(bus, "v_nom", 1.0)
    siemens = complex(line.lenient("g", 0.0), susceptance)
    record = _section(network, line, bus.positive("v_nom", 1.0) ** 2, ohms, siemens)
    return _rated(network, line, record, None)


def _transformer(
    network: PypsaNetwork, element: Element, id_: str, known: dict[str, Element]
) -> LineRecord:
    size = ((kind := _type_of(element, known)) or element).positive("s_nom")
    if kind:
        whole, real = kind.number("vsc"), kind.number("vscr", 0.0)
        reactance = math.sqrt(max(whole**2 - real**2, 0.0)) / 100
        parallel = element.positive("num_parallel", 1.0)
        impedance = complex(real / 100, reactance) / parallel
        loss, current = kind.lenient("pfe", 0.0) / 1000 / size, kind.lenient("i0", 0.0) / 100
        no_load = complex(loss, magnetising_susceptance(current, loss)) * parallel
        steps = element.number("tap_position", 0.0) - kind.number("tap_neutral", 0.0)
        tap = 1 + steps * kind.number("tap_step", 0.0) / 100
    else:
        network.note_blank(element, "x", 0.0)
        impedance = complex(element.lenient("r", 0.0), element.number("x", 0.0))
        no_load = complex(element.lenient("g", 0.0), element.lenient("b", 0.0))
        tap = element.number("tap_ratio", 1.0)
    if no_load and keyword(element.text("model")) != "pi" and is_active(element):
        # A T's equivalent has another series reactance than the one that lpf and optimize take.
        network.notes.assume("Transformers of the T model are taken as π sections", element)
    taps = (1.0, tap) if (kind or element).lenient("tap_side") == 1 else (tap, 1.0)
    record = replace(
        _section(network, element, size, impedance, no_load),
        id=id_,
        tap=taps[0],
        to_tap=taps[1],
        shift=_shift(network, element, kind),
    )
    return _rated(network, element, record, size)


def _section(
    network: PypsaNetwork, element: Element, base: float, series: complex, shunt: complex
) -> LineRecord:
    """A π section of this impedance and admittance, in per unit on ``base`` MVA."""
    return LineRecord(
        where=element.where,
        id=element.index,
        from_bus=network.bus(element, "bus0"),
        to_bus=network.bus(element, "bus1"),
        base=base,
        resistance=series.real,
        reactance=series.imag,
        conductance=shunt.real,
        charging=shunt.imag,
    )


def _shift(network: PypsaNetwork, element: Element, kind: Element | None) -> float:
    """The phase shift in radians. A series outranks the type's."""
    if element.bound("phase_shift_min", 0.0) < element.bound("phase_shift_max", 0.0):
        outcome = "is not optimised between phase_shift_min and phase_shift_max"
        network.notes.miss("phase_shift", outcome, element)
    if kind and network.series(element, "phase_shift") is None:
        return math.radians(kind.number("phase_shift", 0.0))
    degrees = network.values(element, "phase_shift", 0.0)
    if np.ptp(degrees) and is_active(element):
        raise GridError(
            f"{element.where}: a phase_shift that varies cannot be followed; give it one value"
        )
    return math.radians(degrees[0])


def _rated(
    network: PypsaNetwork, element: Element, record: LineRecord, size: float | None
) -> LineRecord:
    """The record with its rating, and out of service if it is not built or not active."""
    capacity, weight = network.capacity(element, size), weight_of(record)
    # A planning model keeps routes on which nothing is built, with no circuits or no capacity.
    built = not math.isnan(weight) and bool(capacity or not network.is_planned(element))
    in_service = built and is_active(element)
    rating = capacity * float(network.values(element, "s_max_pu", 1.0).max())
    if in_service:
        _follow_rating(network, element, str(record.id), capacity)
    widest = math.radians(element.bound("v_ang_max", math.inf))
    reached = abs(record.shift) + (rating or math.inf) / (abs(weight) or math.nan)
    if in_service and widest < min(reached, math.pi / 2):
        network.notes.miss("v_ang_max", "is followed only by the ac plant", element)
    # PyPSA ignores v_ang_min, and applies v_ang_max both ways.
    limit = widest if math.isfinite(widest) else math.nan
    return replace(record, in_service=in_service, rating=rating, angle_min=-limit, angle_max=limit)


def _follow_rating(network: PypsaNetwork, element: Element, id_: str, capacity: float) -> None:
    """A rating that varies goes to the network's columns, as shares of its highest."""
    if not capacity:
        network.notes.miss("s_nom", "is 0, which is taken as no rating", element)
        return
    per_unit = network.values(element, "s_max_pu", 1.0)
    if (closed := per_unit <= 0).any():
        raise GridError(
            f"{element.where}: s_max_pu is {per_unit[closed.argmax()]:g} at "
            f"{network.tables.snapshots[closed.argmax()]}; give a share above 0, and for an "
            "outage, set active to False or add a trip_line event"
        )
    if np.ptp(per_unit) and math.isfinite(capacity):
        network.columns["ratings"][id_] = per_unit / per_unit.max()
