"""PyPSA's lines and transformers, with the weights that its linear power flow gives them."""

import math
from dataclasses import replace

from rhc.errors import GridError
from rhc.grid.readers.elements import Element
from rhc.grid.readers.pypsa import types
from rhc.grid.readers.pypsa.reading import Reading
from rhc.grid.readers.records import LineRecord, line_weight
from rhc.grid.readers.wording import keyword
from rhc.text import did_you_mean, quote


def read_branches(network: Reading) -> list[LineRecord]:
    tables = network.tables
    ohms = {name: {"x_per_length": x} for name, x in types.OHMS_PER_KM.items()}
    line_types = _types(network, "line_types", ohms)
    columns = types.TRANSFORMER_COLUMNS
    standard = {
        name: dict(zip(columns, row, strict=True)) for name, row in types.TRANSFORMERS.items()
    }
    transformer_types = _types(network, "transformer_types", standard)
    lines = [_line(network, line, line_types) for line in tables["lines"]]
    transformers = [
        _transformer(network, each, transformer_types) for each in tables["transformers"]
    ]
    if {line.id for line in lines} & {each.id for each in transformers}:
        transformers = [replace(each, id=f"transformer {each.id}") for each in transformers]
    return lines + transformers


def _types(
    network: Reading, table: str, standard: dict[str, dict[str, float]]
) -> dict[str, Element]:
    known = {name: Element(table, name, values) for name, values in standard.items()}
    return known | {each.index: each for each in network.tables[table]}


def _type_of(element: Element, known: dict[str, Element]) -> Element | None:
    if (name := element.text("type")) and name not in known:
        raise GridError(
            f"{element.where}: the type {quote(name)} is unknown{did_you_mean(name, known)}; "
            "add it to the network's types, or blank it and give x"
        )
    return known.get(name)


def _line(network: Reading, line: Element, known: dict[str, Element]) -> LineRecord:
    bus = network.buses[network.bus(line, "bus0")]
    if keyword(bus.text("carrier")) == "dc" and line.flag("active", default=True):
        raise GridError(
            f"{line.where}: it is part of a DC grid, which cannot be modelled; replace that grid "
            "with links between its AC buses"
        )
    ohms = line.number("x", 0.0)
    if kind := _type_of(line, known):
        ohms = kind.number("x_per_length") * line.number("length", 0.0)
        ohms /= line.bound("num_parallel", 1.0) or math.nan
    # A planning model keeps routes on which nothing is built yet, with no circuits.
    record = _record(network, line, line_weight(bus.positive("v_nom", 1.0) ** 2, ohms), None)
    return replace(record, in_service=record.in_service and not math.isnan(ohms))


def _transformer(network: Reading, element: Element, known: dict[str, Element]) -> LineRecord:
    if kind := _type_of(element, known):
        whole, real = kind.number("vsc"), kind.number("vscr", 0.0)
        reactance = math.sqrt(max(whole**2 - real**2, 0.0)) / 100
        reactance /= element.positive("num_parallel", 1.0)
        steps = element.number("tap_position", 0.0) - kind.number("tap_neutral", 0.0)
        tap = 1 + steps * kind.number("tap_step", 0.0) / 100
    else:
        reactance, tap = element.number("x", 0.0), element.number("tap_ratio", 1.0)
    size = (kind or element).positive("s_nom")
    record = _record(network, element, line_weight(size, reactance * tap), size)
    return replace(record, tap=tap, shift=math.radians((kind or element).number("phase_shift", 0)))


def _record(network: Reading, element: Element, weight: float, size: float | None) -> LineRecord:
    rating = network.capacity(element, size) * network.steady(element, "s_max_pu", 1.0)
    if not rating:
        network.assume("Branches whose capacity is 0 are taken to have no rating", element)
    return LineRecord(
        where=element.where,
        id=element.index,
        from_bus=network.bus(element, "bus0"),
        to_bus=network.bus(element, "bus1"),
        in_service=element.flag("active", default=True),
        weight=weight,
        rating=rating,
    )
