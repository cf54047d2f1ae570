"""pandapower's lines, transformers and impedances, in ohms and kV, as records of lines."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import replace

from rhc.errors import GridError
from rhc.grid.readers.checks import check_known
from rhc.grid.readers.elements import Element
from rhc.grid.readers.impedances import from_t_model, magnetising_susceptance
from rhc.grid.readers.pandapower.tables import PandapowerNet
from rhc.grid.readers.pandapower.taps import Characteristics, tap_factor
from rhc.grid.readers.records import Connection, GridRecords, LineRecord, usable_ids
from rhc.grid.readers.stars import Stars, star_impedances
from rhc.grid.readers.wording import note

_SIDES = ("hv", "mv", "lv")
_SWITCH_RX = 2
_DEFAULT_HZ = 50.0


def add_branches(network: PandapowerNet, records: GridRecords) -> None:
    reader, at_tap = _Branches(network), Characteristics(network).applied
    lines = [reader.line(line) for line in network["line"]]
    transformers = [
        reader.transformer(transformer) for transformer in map(at_tap, network["trafo"])
    ]
    impedances = [reader.impedance(impedance) for impedance in network["impedance"]]
    for table in (lines, transformers, impedances):
        names = [line.id or "" for line in table]
        ids = usable_ids(names, taken=(line.id for line in records.lines))
        records.lines += [replace(line, id=id_) for line, id_ in zip(table, ids, strict=True)]
    stars = Stars(records)
    for transformer in map(at_tap, network["trafo3w"]):
        star = stars.new_id([transformer.reference(f"{side}_bus") for side in _SIDES])
        stars.add(star, reader.windings(transformer, star))
    stars.explain()
    couplers = [switch for switch in network["switch"] if switch.text("et") == "b"]
    resistive = [switch for switch in couplers if switch.number("z_ohm", 0.0) > 0]
    records.lines += map(reader.switch, resistive)
    rule = f"Switches with an impedance are lines, whose R/X is {_SWITCH_RX} as in pandapower"
    note(records.assumed, rule, [switch.index for switch in resistive])
    records.switches = [
        Connection(
            where=switch.where,
            from_bus=switch.reference("bus"),
            to_bus=switch.reference("element"),
            in_service=switch.flag("closed", default=True),
        )
        for switch in couplers
        if switch.number("z_ohm", 0.0) <= 0
    ]
    uneven = [
        z.index
        for z in network["impedance"]
        if z.number("xtf_pu", 0) != z.number("xft_pu")
        or abs(z.lenient("rtf_pu") - z.lenient("rft_pu")) > 0
    ]
    note(records.assumed, "Impedances that differ by direction take rft_pu and xft_pu", uneven)


class _Branches:
    def __init__(self, network: PandapowerNet) -> None:
        self._buses: Mapping[str, Element] = {bus.index: bus for bus in network["bus"]}
        self._frequency = network.settings.number("f_hz", _DEFAULT_HZ)
        self._open = {
            (switch.text("et"), switch.reference("element"), switch.reference("bus"))
            for switch in network["switch"]
            if not switch.flag("closed", default=True)
        }

    def line(self, line: Element) -> LineRecord:
        voltage, parallel = self._voltage(line, "from_bus"), line.positive("parallel", 1)
        ohms_per_km, km = line.number("x_ohm_per_km"), line.number("length_km")
        farads = 1e-9 * line.lenient("c_nf_per_km", 0.0) * km * parallel
        rating = math.sqrt(3) * voltage * line.bound("max_i_ka", 0.0) * parallel
        return replace(
            self._record(line, "l", "from_bus", "to_bus", rating),
            base=voltage**2,
            resistance=line.lenient("r_ohm_per_km", 0.0) * km / parallel,
            reactance=ohms_per_km * km / parallel,
            charging=2 * math.pi * self._frequency * farads,
            conductance=1e-6 * line.lenient("g_us_per_km", 0.0) * km * parallel,
        )

    def switch(self, switch: Element) -> LineRecord:
        ohms = switch.number("z_ohm") / math.hypot(1, _SWITCH_RX)
        return replace(
            self._record(switch, "", "bus", "element", rating=0.0),
            id=None,
            in_service=switch.flag("closed", default=True),
            base=self._voltage(switch, "bus") ** 2,
            resistance=_SWITCH_RX * ohms,
            reactance=ohms,
        )

    def impedance(self, element: Element) -> LineRecord:
        return replace(
            self._record(element, "", "from_bus", "to_bus", rating=0.0),
            base=element.positive("sn_mva"),
            resistance=element.lenient("rft_pu", 0.0),
            reactance=element.number("xft_pu"),
            from_shunt=complex(element.lenient("gf_pu", 0.0), element.lenient("bf_pu", 0.0)),
            to_shunt=complex(element.lenient("gt_pu", 0.0), element.lenient("bt_pu", 0.0)),
        )

    def transformer(self, element: Element) -> LineRecord:
        each = element.positive("sn_mva")
        size = each * element.positive("parallel", 1)
        high, low = tap_factor(element, "hv"), tap_factor(element, "lv")
        impedance, no_load = _impedance(element, ""), _no_load_mva(element, each) / each
        shift = math.radians(element.number("shift_degree", 0.0))
        section = replace(
            self._record(element, "t", "hv_bus", "lv_bus", size),
            base=size,
            resistance=impedance.real,
            reactance=impedance.imag,
            conductance=no_load.real,
            charging=no_load.imag,
            tap=self._ratio(element, "hv") * abs(high),
            to_tap=self._ratio(element, "lv") * abs(low),
            shift=shift + cmath.phase(high) - cmath.phase(low),
        )
        high_side = complex(
            impedance.real * element.lenient("leakage_resistance_ratio_hv", 0.5),
            impedance.imag * element.lenient("leakage_reactance_ratio_hv", 0.5),
        )
        return from_t_model(section, high_side)

    def windings(self, element: Element, star: str) -> list[LineRecord]:
        """vk_hv, vk_mv and vk_lv are hv–mv, mv–lv and lv–hv, each on the smaller winding."""
        sizes = [element.positive(f"sn_{side}_mva") for side in _SIDES]
        pairs = [
            _impedance(element, f"_{side}") / min(sizes[n], sizes[(n + 1) % 3])
            for n, side in enumerate(_SIDES)
        ]
        # pandapower gives the star point the base voltage of the high side.
        star_ratio = self._ratio(element, "hv")
        at_star_point = element.flag("tap_at_star_point", default=False)
        magnetised = element.text("loss_side") if element.text("loss_side") in _SIDES else "hv"
        windings = []
        for side, size, impedance in zip(_SIDES, sizes, star_impedances(pairs), strict=True):
            bus, tap = element.reference(f"{side}_bus"), tap_factor(element, side)
            no_load = _no_load_mva(element, size) if side == magnetised else 0j
            lag = math.radians(element.number(f"shift_{side}_degree", 0.0))
            opened = ("t3", element.index, bus) in self._open
            section = LineRecord(
                where=element.where,
                from_bus=bus,
                to_bus=star,
                in_service=element.in_service and not opened,
                live_bus=star if element.in_service and opened else None,
                base=1.0,
                resistance=impedance.real,
                reactance=impedance.imag,
                conductance=no_load.real,
                charging=no_load.imag,
                tap=self._ratio(element, side) * (1 if at_star_point else abs(tap)),
                to_tap=star_ratio / (abs(tap) if at_star_point else 1),
                shift=cmath.phase(tap) - lag,
                rating=size * _usable_share(element),
            )
            windings.append(from_t_model(section, impedance / 2))
        return windings

    def _record(
        self, element: Element, kind: str, start: str, end: str, rating: float
    ) -> LineRecord:
        """A branch's ends, state and rating, as yet with no impedance."""
        ends = element.reference(start), element.reference(end)
        closed = [bus for bus in ends if (kind, element.index, bus) not in self._open]
        # pandapower takes a line, but no other branch, as open at a bus that is out of service.
        live = [
            b for b in closed if kind != "l" or b not in self._buses or self._buses[b].in_service
        ]
        return LineRecord(
            where=element.where,
            id=element.text("name"),
            from_bus=ends[0],
            to_bus=ends[1],
            in_service=element.in_service and len(closed) == len(ends),
            live_bus=live[0] if element.in_service and len(live) == 1 else None,
            rating=rating * _usable_share(element),
        )

    def _voltage(self, element: Element, column: str) -> float:
        check_known(element.where, [bus := element.reference(column)], self._buses)
        return self._buses[bus].positive("vn_kv")

    def _ratio(self, element: Element, side: str) -> float:
        """A winding's rated voltage, in per unit of its bus's."""
        return element.positive(f"vn_{side}_kv") / self._voltage(element, f"{side}_bus")


def _usable_share(element: Element) -> float:
    return element.number("df", 1.0) * element.bound("max_loading_percent", 100.0) / 100


def _no_load_mva(element: Element, size: float) -> complex:
    """The magnetising admittance of a winding of ``size`` MVA, in per unit on 1 MVA."""
    mw, mva = element.lenient("pfe_kw", 0.0) / 1000, element.lenient("i0_percent", 0.0) / 100 * size
    return complex(mw, magnetising_susceptance(mva, mw))


def _impedance(element: Element, suffix: str) -> complex:
    """The impedance in per unit, from the short-circuit voltage and its real part."""
    whole, real = element.number(f"vk{suffix}_percent"), element.number(f"vkr{suffix}_percent", 0)
    if abs(real) > abs(whole):
        raise GridError(
            f"{element.where}: vkr{suffix}_percent is above vk{suffix}_percent; correct it"
        )
    return complex(real / 100, math.copysign(math.sqrt(whole**2 - real**2), whole) / 100)
