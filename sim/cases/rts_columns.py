"""The columns of RTS-GMLC's tables, and the other spellings that its users give them."""

from profiles.reading.table import Table
from rhc.grid.readers.wording import located, note
from sim.cases.headings import (
    HOURS,
    INERTIA_SECONDS,
    MW_A_MINUTE,
    Heading,
    Quantity,
    Units,
    find_columns,
    heading_key,
    refuse_lookalikes,
)

_STATES = ("cold", "warm", "hot")
START_HEATS = tuple(f"Start Heat {state.title()} MBTU" for state in _STATES)
START_TIMES = tuple(f"Start Time {state.title()} Hr" for state in _STATES)

_POWER: Units = {"": 1, "mw": 1, "mva": 1}
_ENERGY: Units = {"gwh": 1, "mwh": 1e-3}
# RTS-GMLC's MBTU is a million BTU, as its fuel price's MMBTU is.
_HEAT: Units = {"": 1, "mbtu": 1, "mmbtu": 1}
_MONEY: Units = {"": 1, "usd": 1, "eur": 1, "gbp": 1}


def _money_per(*units: str) -> Units:
    per = ["", *units, *(f"per{unit}" for unit in units)]
    return {money + each: 1 for money in _MONEY for each in per}


# The columns that may be left out, by their published headings.
_OPTIONAL = {
    "bus.csv": {
        "Bus Type": Quantity("bustype"),
        "Area": Quantity("area areaid region"),
        "MW Shunt G": Quantity("mwshuntg shuntgmw"),
        "lat": Quantity("lat latitude"),
        "lng": Quantity("lng longitude"),
    },
    "branch.csv": {
        "Cont Rating": Quantity("contrating continuousrating normalrating rating ratea", _POWER),
        "LTE Rating": Quantity("lterating emergencyrating rateb", _POWER),
        "Tr Ratio": Quantity("trratio tapratio transformerratio", {"": 1, "pu": 1}),
    },
    "gen.csv": {
        "Unit Type": Quantity("unittype"),
        "Fuel": Quantity("fuel fueltype"),
        "MW Inj": Quantity("mwinj mwinjection initialpowermw"),
        "PMin MW": Quantity("pmin minmw", _POWER),
        "Ramp Rate MW/Min": Quantity("ramprate ramp", MW_A_MINUTE),
        "Min Up Time Hr": Quantity("minuptime minimumuptime minup", HOURS),
        "Min Down Time Hr": Quantity("mindowntime minimumdowntime mindown", HOURS),
        **{
            label: Quantity(f"startheat{state} {state}startheat startupheat{state}", _HEAT)
            for label, state in zip(START_HEATS, _STATES, strict=True)
        },
        **{
            label: Quantity(f"starttime{state} {state}starttime startuptime{state}", HOURS)
            for label, state in zip(START_TIMES, _STATES, strict=True)
        },
        "Non Fuel Start Cost $": Quantity("nonfuelstartcost nonfuelstartupcost", _MONEY),
        "Fuel Price $/MMBTU": Quantity("fuelprice fuelcost", _money_per("mmbtu", "mbtu")),
        "VOM": Quantity("vom variableom vomcost", _money_per("mwh")),
        "Inertia MJ/MW": Quantity("inertia inertiaconstant", INERTIA_SECONDS),
        "Base MVA": Quantity("basemva mvabase mbase"),
        "Pump Load MW": Quantity("pumpload", _POWER),
        "Storage Roundtrip Efficiency": Quantity(
            "storageroundtripefficiency roundtripefficiency", {"": 1, "%": 1, "pu": 100}
        ),
    },
    "storage.csv": {
        "Max Volume GWh": Quantity("maxvolume", _ENERGY),
        "Initial Volume GWh": Quantity("initialvolume", _ENERGY),
        "position": Quantity("position"),
    },
    "reserves.csv": {
        "Timeframe (sec)": Quantity("timeframe", {"": 1, "s": 1, "sec": 1, "min": 60}),
        "Eligible Regions": Quantity("eligibleregions eligibleregion eligibleareas eligiblearea"),
        "Direction": Quantity("direction"),
    },
}
# How the other published headings begin: those that are needed, and those that are not used.
_PUBLISHED = {
    "bus.csv": "busid busname basekv mwload mvar vmag vangle subarea zone",
    "branch.csv": "uid frombus tobus sterating permoutrate duration tranoutrate length",
    "gen.csv": "genuid busid genid unitgroup category mvarinj vsetpoint pmax qmax qmin "
    "nonfuelshutdowncost mttf mttr scheduledmaint outputpct hravg hrincr fuelsulfur emissions "
    "dampingratio transformerx unitx",
    "storage.csv": "genuid storage startenergy inflowlimit ratingmva",
    "reserves.csv": "reserveproduct requirement eligibledevice eligiblegen elegiblegen",
}
_PUBLISHED_WHOLE = ("r", "x", "b", "for")


def respelt_columns(name: str, table: Table, ignored: list[str]) -> dict[str, Heading]:
    """By published heading, the columns of the table ``name`` that are spelt otherwise.

    A column that RTS-GMLC does not have is added to ``ignored``.
    """
    if name not in _OPTIONAL:
        return {}
    # A published heading stands, whatever other column might be taken for it.
    exact = {heading_key(label) for label in _OPTIONAL[name] if table.has(label)}
    quantities = {k: v for k, v in _OPTIONAL[name].items() if heading_key(k) not in exact}
    published = tuple(_PUBLISHED[name].split())
    with located(table.source):
        columns, others = find_columns(table.names, quantities)
        unknown = [
            heading
            for heading, key in zip(others, map(heading_key, others), strict=True)
            if key not in (*exact, *_PUBLISHED_WHOLE) and not key.startswith(published)
        ]
        refuse_lookalikes(unknown, {k: v for k, v in quantities.items() if k not in columns})
    note(ignored, f"These columns of {table.source.name} are not used", unknown)
    return columns
