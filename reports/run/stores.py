"""The stores' energy through the run, and the closing charge for its change."""

import numpy as np
import pandas as pd

from reports import words
from reports.figure import SERIES, Figure, axis, short_label, stepped
from reports.listing import Listing, number_column, text_column
from reports.run.time_figure import hover_to_fit, time_figure
from reports.tables import RunTables
from reports.timeline import Timeline

_MOST_TOLD = 2
_MOST_LISTED = 200


def charge_figure(tables: RunTables, timeline: Timeline) -> Figure | None:
    [first] = tables.by_generator(range(1))["energy"]
    if not len(stores := np.flatnonzero(~np.isnan(first))):
        return None
    energy = np.vstack([tables.by_generator(rows)["energy"][:, stores] for rows in tables.blocks()])
    names = [short_label(name) for name in tables.generators["id"].iloc[stores]]
    known = _balances(tables)
    opened = f"opened with {_mwh(known['opening'].sum())} and " if len(known) else ""
    caption = (
        f"The energy stored at the end of each horizon. The run {opened}closed with "
        f"{_mwh(energy[-1].sum())}."
    )
    if len(stores) > len(SERIES):
        energy, names = energy.sum(axis=1, keepdims=True), [words.count(len(stores), "store")]
    series = [
        (mwh, stepped(name, colour, hover_to_fit(mwh.max(), "MWh")) | {"showlegend": True})
        for mwh, name, colour in zip(energy.T, names, SERIES, strict=False)
    ]
    y = axis("MWh", rangemode="tozero")
    return time_figure(timeline, "charge", "State of charge", caption, y, series)


def closing_charges(tables: RunTables) -> list[str]:
    """A sentence for each store, or one for all where they are many and have a table."""
    stores = _charged(tables)
    if len(stores) > _MOST_TOLD:
        return [
            f"The {len(stores):,} stores {_closed(stores['change'].sum())}, each at its own "
            f"price: {_charge(stores['charge'].sum())}."
        ]
    return [
        f"Store {name} {_closed(change)}"
        + (f", at {words.fixed(price, 2)} per MWh: {_charge(charge)}." if change else ".")
        for name, change, price, charge in stores[["id", "change", "price", "charge"]].to_numpy()
    ]


def store_listing(tables: RunTables) -> Listing | None:
    stores = _charged(tables)
    if len(stores) <= _MOST_TOLD:
        return None
    caption = "A store that closes emptier is charged for it, and one that is fuller is credited."
    if len(stores) > _MOST_LISTED:
        caption += f" These are the {_MOST_LISTED} largest charges of {len(stores):,}."
    stores = stores.sort_values("charge", key=abs, ascending=False, kind="stable")[:_MOST_LISTED]
    return Listing(
        name="stores",
        title="Each store’s closing charge",
        caption=caption,
        columns=[
            text_column("Store", stores["id"]),
            number_column("Opened with", stores["opening"], _mwh),
            number_column("Change", stores["change"], _mwh),
            number_column("Price per MWh", stores["price"], lambda price: words.fixed(price, 2)),
            number_column("Closing charge", stores["charge"].round(2), words.amount),
        ],
    )


def _balances(tables: RunTables) -> pd.DataFrame:
    """``stores`` with each one's ``change`` in MWh over the run, and the ``charge`` for that."""
    if tables.stores.empty:
        return pd.DataFrame(columns=["id", "opening", "price", "change", "charge"])
    count = len(tables.horizons)
    [last] = tables.by_generator(range(count - 1, count))["energy"]
    closing = tables.stores["id"].map(dict(zip(tables.generators["id"], last, strict=True)))
    change = closing - tables.stores["opening"]
    stores = tables.stores.assign(change=change.round(3), charge=-change * tables.stores["price"])
    return stores.dropna(subset="change")


def _charged(tables: RunTables) -> pd.DataFrame:
    """No store is, in a run without costs or from an earlier version."""
    stores = _balances(tables)
    return stores[:0] if tables.horizons["cost_storage"].isna().any() else stores


def _closed(change: float) -> str:
    if not round(change, 3):
        return "closed with the energy of the opening"
    return f"closed {_mwh(abs(change))} {'fuller' if change > 0 else 'emptier'}"


def _charge(charge: float) -> str:
    if not (charge := round(charge, 2)):
        return "no closing charge"
    return f"a {'closing charge' if charge > 0 else 'credit'} of {words.amount(abs(charge))}"


def _mwh(energy: float) -> str:
    return words.megawatt_hours(round(energy, 3))
