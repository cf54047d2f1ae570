"""The reserve products of RTS-GMLC's ``reserves.csv``."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from rhc.errors import GridError
from rhc.grid.model import ReserveProduct
from rhc.grid.readers.checks import check_reserve
from rhc.grid.readers.records import GridRecords
from rhc.grid.readers.wording import keyword, note
from rhc.text import quote
from sim.cases.rows import CsvRow, without_decimals

_RESERVE_SECONDS = 600
_DIRECTIONS = ("up", "upward", "down", "downward")


def add_reserves(rows: Sequence[CsvRow], records: GridRecords) -> None:
    """Add the products that are due within ten minutes, once the buses are there."""
    areas = {bus.area for bus in records.buses}
    products: dict[str, ReserveProduct] = {}
    slow = []
    for row in rows:
        if (direction := keyword(row.text("Direction"))) not in _DIRECTIONS:
            raise GridError(f"{row.where}: Direction is {quote(direction)}; give Up or Down")
        if (name := row.id("Reserve Product")) in products:
            raise GridError(f"{row.where}: {quote(name)} is given twice; give each its own name")
        if row.number("Timeframe (sec)", 0.0) > _RESERVE_SECONDS:
            slow.append(name)
            continue
        product = ReserveProduct(
            name=name,
            mw=row.number("Requirement (MW)"),
            down=direction.startswith("down"),
            areas=_regions(row.text("Eligible Regions"), areas),
        )
        check_reserve(row.where, product, areas)
        products[name] = replace(product, areas=()) if areas <= set(product.areas) else product
    records.reserve_products = tuple(products.values())
    records.reserve = sum(product.mw for product in products.values() if not product.down)
    rule = (
        "These reserve products may be held within ten minutes by any kind of unit in their areas"
    )
    note(records.assumed, rule, products)
    note(records.ignored, "Reserve products that take over ten minutes are not used", slow)


def _regions(cell: str, areas: Collection[str]) -> tuple[str, ...]:
    """One area, or a list such as (1,2,3). Spaces part only what is not an area's own name."""
    if cell in areas:
        return (cell,) if cell else ()
    found: list[str] = []
    for part in re.split("[,;|]", cell.strip("()[]{} ")):
        name = part.strip("'\" ")
        words = [without_decimals(word) for word in name.split()]
        found += words if name not in areas and set(words) <= set(areas) else [name] * bool(name)
    return tuple(dict.fromkeys(found))
