"""The order of a .raw file's sections, and of the fields in each, from revision to revision.

Fields are named up to the last one that is needed, and a dash is one that is not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

OLDEST, NEWEST = 23, 36


@dataclass(frozen=True)
class SectionLayout:
    name: str
    lines: Sequence[dict[str, int]]
    """The fields of each line of one record."""


def _skip(fields: int) -> str:
    return " -" * fields


def _section(name: str, *lines: str) -> SectionLayout:
    return SectionLayout(
        name, [{n: i for i, n in enumerate(line.split())} for line in lines or ("I",)]
    )


def sections_of(revision: int) -> list[SectionLayout]:
    """The sections of a revision, up to the last one that can bear on the power flow."""
    switched_shunts = _switched_shunt(revision)
    converter = f"BUS TYPE MODE DCSET ACSET {_skip(6)} MAXQ MINQ"
    bridge = "BUS NB ANMX ANMN RC XC EBAS TR TAP"
    switch_ratings = _skip(1 if revision >= 36 else 12)
    induction = f"I - STATUS {_skip(7)} MBASE RATEKV PCODE PSET {_skip(5)} RA XA XM R1 X1 R2 X2 X3"
    sections = [
        (True, _bus(revision)),
        (revision >= 24, _load(revision)),
        (revision >= 31, _section("fixed shunt", "I - STATUS GL BL")),
        (revision >= 36, _section("voltage droop control")),
        (True, _generator(revision)),
        (revision >= 36, _section("switching device rating set")),
        (True, _branch(revision)),
        (revision >= 34, _section("switching device", f"I J - X {switch_ratings} STATUS")),
        (revision <= 26, _section("transformer adjustment", f"I J {_skip(7)} TAB")),
        (revision >= 27, _transformer(revision)),
        (True, _section("area")),
        (True, _section("two-terminal DC", "NAME MDC RDC SETVL VSCHD - RCOMP", bridge, bridge)),
        (revision >= 29, _section("VSC DC", "NAME MDC", converter, converter)),
        (revision <= 30, switched_shunts),
        (True, _section("impedance correction")),
        (True, _section("multi-terminal DC", "NAME NCONV NDCBS NDCLN MDC")),
        (True, _section("multi-section line")),
        (True, _section("zone")),
        (True, _section("inter-area transfer")),
        (True, _section("owner")),
        (True, _section("FACTS", f"NAME I J MODE - - VSET SHMX {_skip(11)} REMOT")),
        (revision >= 31, switched_shunts),
        (revision >= 32, _section("GNE device")),
        (revision >= 33, _section("induction machine", induction)),
    ]
    return [section for present, section in sections if present]


def _bus(revision: int) -> SectionLayout:
    if revision == 23:
        return _section("bus", "I IDE PL QL GL BL AREA VM VA NAME BASKV")
    rest = "GL BL AREA - VM VA" if revision <= 30 else "AREA - - VM VA NVHI NVLO"
    return _section("bus", f"I NAME BASKV IDE {rest}")


def _load(revision: int) -> SectionLayout:
    distributed = f"{_skip(3)} DGENP DGENQ DGENF" if revision >= 34 else ""
    return _section("load", f"I - STATUS - - PL QL IP IQ YP YQ {distributed}")


def _switched_shunt(revision: int) -> SectionLayout:
    status = f"{_skip(revision >= 35)} MODSW - STATUS" if revision >= 32 else "MODSW"
    added = sum(revision >= first for first in (29, 30, 35))
    return _section("switched shunt", f"I {status} {_skip(3 + added)} BINIT")


def _generator(revision: int) -> SectionLayout:
    added = _skip(revision >= 35)
    fields = f"I ID PG QG QT QB VS IREG {added} MBASE - ZX - - - STATUS - PT PB {added} {_skip(8)}"
    return _section("generator", f"{fields} {'WMOD WPF' if revision >= 31 else ''}")


def _branch(revision: int) -> SectionLayout:
    if revision <= 26:
        middle = "RATE RATE2 - RATIO ANGLE"
    else:
        middle = "RATE RATE2 -" if revision <= 33 else f"NAME RATE RATE2 {_skip(10)}"
    return _section("branch", f"I J - R X B {middle} GI BI GJ BJ STATUS")


def _transformer(revision: int) -> SectionLayout:
    ratings = _skip(1 if revision <= 33 else 10)
    winding = f"WINDV NOMV ANG RATE RATE2 {ratings} COD {_skip(6 + (revision >= 35))} TAB"
    return _section(
        "transformer",
        f"I J K - CW CZ CM MAG1 MAG2 - NAME STATUS {_skip(9)} {'ZCOD' if revision >= 34 else ''}",
        "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR",
        winding,
        winding,
        winding,
    )
