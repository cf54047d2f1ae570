"""The cost of an HVDC link, from a curve of the kind that MATPOWER and pandapower give it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from rhc.grid.cost import Cost
from rhc.grid.readers.records import LinkRecord
from rhc.grid.readers.wording import note_rules


def with_costs(
    links: Sequence[LinkRecord], costs: Sequence[Cost | None], ignored: list[str]
) -> list[LinkRecord]:
    """Each link with its price a MWh, if its cost is no more than that. The others are named."""
    priced, rules = [], {}
    for link, cost in zip(links, costs, strict=True):
        fixed, price, *higher = (*(cost.polynomial if cost else ()), 0.0, 0.0)
        reverses = link.minimum < 0 or link.flow < 0
        if (cost and cost.points) or fixed or any(higher) or (reverses and price < 0):
            price, rule = 0.0, "Costs of HVDC links other than a plain price a MWh are not used"
        else:
            rule = "A link's cost is paid on a backward flow too" if price and reverses else ""
        if rule and link.in_service:
            rules[link.where] = [rule]
        priced.append(replace(link, cost=price or math.nan))
    note_rules(ignored, rules)
    return priced
