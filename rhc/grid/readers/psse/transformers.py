"""PSS/E's transformers as lines, with a winding's ratio at each end of the impedance.

They follow CW, CZ and their impedance correction at the file's tap. NOMV scales a ratio under CW 3,
and never an impedance. A ratio at the to end is moved to the from end, with the impedance referred
across it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rhc.errors import GridError
from rhc.grid.readers.checks import check_known, check_positive
from rhc.grid.readers.impedances import magnetising_susceptance
from rhc.grid.readers.psse.rows import RawRow, parse_number
from rhc.grid.readers.psse.sections import RawFile
from rhc.grid.readers.records import GridRecords, LineRecord
from rhc.grid.readers.stars import Stars, star_impedances
from rhc.grid.readers.wording import note

# The codes CW and CZ, which give the units of a winding's ratio and of the impedance.
_OF_BUS_VOLTAGE, _KILOVOLTS, _OF_WINDING_VOLTAGE = 1, 2, 3
_SYSTEM_BASE, _WINDING_BASE, _LOSS_AND_MAGNITUDE = 1, 2, 3
# The code CM for a no-load loss in watts and an exciting current.
_LOSS_AND_CURRENT = 2
_STATUS_WITH_WINDING_OUT = (4, 2, 3)
_PHASE_SHIFTING = (3, 5)


def add_transformers(raw: RawFile, records: GridRecords) -> None:
    voltages = {row.bus("I"): row.number("BASKV", 0.0) for row in raw.rows("bus")}
    tables = {record[0].whole("I"): record for record in raw.records["impedance correction"]}
    stars = Stars(records)
    corrected = []
    for record in raw.records["transformer"]:
        transformer = _Transformer(raw, record, voltages, tables)
        if len(transformer.ends) == 2:
            records.lines.append(transformer.line())
        else:
            star = stars.new_id(transformer.ends)
            voltage, degrees = record[1].lenient("VMSTAR"), record[1].lenient("ANSTAR")
            stars.add(star, transformer.star_lines(star), voltage, math.radians(degrees))
        if any(factor != 1 for factor in transformer.corrections):
            corrected.append("-".join(transformer.ends))
    stars.explain()
    note(records.assumed, "Impedance correction holds at the file's tap, for", corrected)


class _Transformer:
    def __init__(
        self,
        raw: RawFile,
        record: Sequence[RawRow],
        voltages: Mapping[str, float],
        tables: Mapping[int, Sequence[RawRow]],
    ) -> None:
        self._raw = raw
        self._first, self._impedances, *self._windings = record
        self.ends = [self._first.bus(name) for name in "IJK"[: len(self._windings)]]
        self._status = self._first.code("STATUS", 1, range(5))
        check_known(self._first.where, self.ends, voltages)
        self._magnetising = self._no_load_admittance(voltages[self.ends[0]])
        self._ratios = [
            self._ratio(winding, end, voltages[end])
            for winding, end in zip(self._windings, self.ends, strict=True)
        ]
        self.corrections = [
            self._correction(winding, ratio, tables)
            for winding, ratio in zip(self._windings, self._ratios, strict=True)
        ]

    def line(self) -> LineRecord:
        return replace(
            self._winding(0, self.ends[1], self._impedance("1-2") * self.corrections[0]),
            id=self._first.text("NAME"),
            in_service=self._status == 1,
            to_tap=self._ratios[1],
        )

    def star_lines(self, star: str) -> list[LineRecord]:
        return [self._winding(n, star, z) for n, z in enumerate(self._winding_impedances())]

    def _winding(self, n: int, to_bus: str, impedance: complex) -> LineRecord:
        return LineRecord(
            where=self._first.where,
            from_bus=self.ends[n],
            to_bus=to_bus,
            in_service=self._status not in (0, _STATUS_WITH_WINDING_OUT[n]),
            base=self._raw.base,
            resistance=impedance.real,
            reactance=impedance.imag,
            tap=self._ratios[n],
            from_shunt=self._magnetising if n == 0 else 0j,
            shift=math.radians(self._windings[n].number("ANG", 0.0)),
            rating=self._windings[n].number("RATE", 0.0),
            emergency_rating=max(self._windings[n].number("RATE2", 0.0), 0.0),
        )

    def _winding_impedances(self) -> list[complex]:
        """ZCOD says whether the corrections apply to pairs of windings or to each winding."""
        pairs = [self._impedance(pair) for pair in ("1-2", "2-3", "3-1")]
        if self._first.code("ZCOD", 0, (0, 1)):
            return star_impedances(self._corrected(pairs))
        return self._corrected(star_impedances(pairs))

    def _corrected(self, impedances: Sequence[complex]) -> list[complex]:
        return [z * factor for z, factor in zip(impedances, self.corrections, strict=True)]

    def _no_load_admittance(self, voltage: float) -> complex:
        """The admittance at the first bus, of ``voltage`` kV, in per unit on the system's base."""
        first, second = self._first.lenient("MAG1", 0.0), self._first.lenient("MAG2", 0.0)
        if self._first.lenient("CM") != _LOSS_AND_CURRENT:
            return complex(first, second)
        # The test was made at the winding's nominal voltage.
        nominal = self._windings[0].lenient("NOMV", 0.0)
        ratio = voltage / nominal if voltage and nominal else 1.0
        mw, mva = first / 1e6, second * (self._impedances.lenient("SBASE1-2", 0) or self._raw.base)
        return complex(mw, magnetising_susceptance(mva, mw)) * ratio * ratio / self._raw.base

    def _impedance(self, pair: str) -> complex:
        """In per unit on the system's base."""
        row = self._impedances
        resistance, reactance = row.number(f"R{pair}", 0.0), row.number(f"X{pair}")
        code = self._first.code("CZ", 1, (_SYSTEM_BASE, _WINDING_BASE, _LOSS_AND_MAGNITUDE))
        if code == _SYSTEM_BASE:
            return complex(resistance, reactance)
        own_base = row.number(f"SBASE{pair}", 0.0) or self._raw.base
        check_positive(row.where, f"SBASE{pair}", own_base)
        if code == _LOSS_AND_MAGNITUDE:
            resistance /= 1e6 * own_base
            if abs(resistance) > abs(reactance):
                raise GridError(f"{row.where}: the load loss exceeds the impedance; check CZ")
            reactance = math.copysign(math.sqrt(reactance**2 - resistance**2), reactance)
        return complex(resistance, reactance) * self._raw.base / own_base

    def _ratio(self, winding: RawRow, bus: str, voltage: float) -> float:
        """In per unit of the bus's base voltage."""
        code = self._first.code("CW", 1, (_OF_BUS_VOLTAGE, _KILOVOLTS, _OF_WINDING_VOLTAGE))
        # MATPOWER's save2psse writes 0 for the nominal ratio of a phase shifter.
        ratio = winding.number("WINDV", 0.0) or (voltage if code == _KILOVOLTS else 1.0)
        nominal = winding.number("NOMV", 0.0)
        if code == _KILOVOLTS or (code == _OF_WINDING_VOLTAGE and nominal):
            check_positive(winding.where, f"base voltage of bus {bus}", voltage)
            ratio *= (1.0 if code == _KILOVOLTS else nominal) / voltage
        check_positive(winding.where, "winding's ratio", ratio)
        return ratio

    def _correction(
        self, winding: RawRow, ratio: float, tables: Mapping[int, Sequence[RawRow]]
    ) -> complex:
        """The factor on the impedance at this tap or angle."""
        if not (number := winding.whole("TAB", 0)):
            return 1
        if number not in tables:
            raise GridError(
                f"{winding.where}: impedance correction table {number} does not exist; "
                "add it, or set TAB to 0"
            )
        rows = tables[number]
        values = [parse_number(t or "0", row.where, "a factor") for row in rows for t in row.fields]
        width = 3 if self._raw.revision >= 34 else 2
        points = zip(*(values[1 + offset :: width] for offset in range(width)), strict=False)
        factors = {tap: complex(*factor) for tap, *factor in points if any(factor)}
        if not factors:
            return 1
        taps = sorted(factors)
        # Ratios lie near 1, so a table that reaches far from there is one of angles.
        by_angle = abs(winding.whole("COD", 0)) in _PHASE_SHIFTING or taps[0] < 0.5
        position = winding.number("ANG", 0.0) if by_angle else ratio
        return complex(np.interp(position, taps, [factors[tap] for tap in taps]))
