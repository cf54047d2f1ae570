"""Applying a list of edits, to a file's records or to a finished grid."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from rhc.grid.dynamics import Dynamics
from rhc.grid.edits import generators, lines, loads, shunts, storage
from rhc.grid.edits.draft import Draft, Edit, Effects, Keys
from rhc.grid.model import Grid
from rhc.grid.readers.builder import build_grid
from rhc.grid.readers.records import GridRecords
from rhc.grid.readers.unbuilding import records_of
from rhc.grid.readers.wording import located

_ACTIONS: dict[str, Callable[[Draft, Keys, str], str]] = {
    action.__name__: action
    for action in (
        *(lines.add_line, lines.change_line, lines.remove_line),
        *(generators.add_generator, generators.change_generator, generators.remove_generator),
        *(storage.add_storage, storage.change_storage, storage.remove_storage),
        *(loads.add_load, loads.change_load, loads.remove_load, loads.size_load),
        *(shunts.add_shunt, shunts.change_shunt, shunts.remove_shunt),
    )
}


def edit_records(
    records: GridRecords, dynamics: Dynamics, edits: Sequence[Edit]
) -> tuple[Grid, Effects]:
    """The grid that the file would give if it were edited by hand. ``records`` stay as they are."""
    if not edits:
        return build_grid(records, dynamics), Effects()
    draft, sentences = Draft(records), []
    for number, (action, keys) in enumerate(edits, start=1):
        with located(where := f"edit[{number}].{action}"):
            sentences.append(_ACTIONS[action](draft, dict(keys), where))
    sentences += _leave_out_sizeless(draft)
    return replace(build_grid(draft.records(), dynamics), edits=tuple(sentences)), draft.effects


def _leave_out_sizeless(draft: Draft) -> list[str]:
    """Even at 0 MW a unit would count in the defaults and the forecasts, and could hold a bus."""
    sentences = []
    for id_ in sorted(draft.added_units):
        if (store := draft.storage.get(id_)) and storage.is_sizeless(store):
            storage.remove_storage(draft, {"id": id_}, store.where)
        elif (unit := draft.generators.get(id_)) and generators.is_sizeless(unit):
            generators.remove_generator(draft, {"id": id_}, unit.where)
        else:
            continue
        draft.effects.left_out.add(id_)
        sentences.append(f"{'Store' if store else 'Generator'} {id_} has no size, and is left out.")
    return sentences


def edit_grid(grid: Grid, edits: Sequence[Edit]) -> tuple[Grid, Effects]:
    """A finished grid keeps the dynamics that it has. What is added takes the defaults."""
    if not edits:
        return grid, Effects()
    records = records_of(grid)
    if grid.buses.noise is None:
        records.buses = [replace(bus, inertia=None, damping=None) for bus in records.buses]
    before = build_grid(records, Dynamics())
    after, effects = edit_records(records, Dynamics(), edits)
    growth = after.bare_inertia / before.bare_inertia
    governors = after.governors
    if governors and grid.governors:
        governors = replace(governors, assumed=grid.governors.assumed + governors.assumed)
    return replace(
        after,
        buses=replace(
            grid.buses,
            load=after.buses.load,
            load_mvar=after.buses.load_mvar,
            shunt_mw=after.buses.shunt_mw,
            shunt_mvar=after.buses.shunt_mvar,
        ),
        governors=governors,
        switches=grid.switches,
        load_inertia=grid.load_inertia,
        load_damping=grid.load_damping,
        bare_inertia=growth * grid.bare_inertia,
        bare_damping=growth * grid.bare_damping,
        assumed=(*grid.assumed, *(each for each in after.assumed if each not in before.assumed)),
        ignored=grid.ignored,
        edits=grid.edits + after.edits,
    ), effects
