"""pandapower's DC lines. As in pandapower, one carries power only the way that its p_mw goes."""

import math
from collections.abc import Mapping

from rhc.grid.cost import Cost
from rhc.grid.readers.checks import check_not_negative
from rhc.grid.readers.elements import Element
from rhc.grid.readers.link_costs import with_costs
from rhc.grid.readers.pandapower.tables import PandapowerNet
from rhc.grid.readers.records import GridRecords, LinkRecord, usable_ids
from rhc.grid.readers.wording import note


def add_links(
    network: PandapowerNet, records: GridRecords, costs: Mapping[tuple[str, str], Cost]
) -> None:
    rows = network["dcline"]
    ids = usable_ids([row.text("name") for row in rows])
    from_mvar, to_mvar = (network.results("dcline", f"q_{end}_mvar") for end in ("from", "to"))
    links = [
        _link(row, id_, from_mvar[row.index], to_mvar[row.index])
        for row, id_ in zip(rows, ids, strict=True)
    ]
    own = [costs.get(("dcline", row.index)) for row in rows]
    records.links = with_costs(links, own, records.ignored)
    live = [row for row in rows if row.in_service]
    rule = "Converters hold no voltage, and draw the last power flow's Mvar if there is one, in"
    note(records.assumed, rule, [row.where for row in live])
    idle = [row.where for row in live if row.has("max_p_mw") and not row.number("p_mw")]
    note(records.assumed, "With a p_mw of 0, power goes only from from_bus to to_bus, in", idle)
    fixed = [row.where for row in live if row.number("loss_mw", 0.0)]
    note(records.ignored, "The constant loss_mw of HVDC links is not used", fixed)


def _link(row: Element, id_: str | None, from_mvar: float, to_mvar: float) -> LinkRecord:
    flow, minimum, maximum = row.number("p_mw"), math.nan, math.nan
    if row.has("max_p_mw") and row.in_service:
        check_not_negative(row.where, "max_p_mw", most := row.bound("max_p_mw"))
        minimum, maximum = (-most, 0.0) if flow < 0 else (0.0, most)
    return LinkRecord(
        where=row.where,
        id=id_,
        from_bus=row.reference("from_bus"),
        to_bus=row.reference("to_bus"),
        in_service=row.in_service,
        flow=flow,
        minimum=minimum,
        maximum=maximum,
        loss=row.number("loss_percent", 0.0) / 100 or math.nan,
        from_mvar=from_mvar,
        to_mvar=to_mvar,
    )
