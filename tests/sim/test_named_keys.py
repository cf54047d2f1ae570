"""Overrides that reach into an event or an edit."""

import pytest

import sim
from sim.inputs.preparing import prepare
from sim.scenario.scenario import Scenario

OUTAGE = {"name": "outage", "at": "18:02", "trip_line": "2-4"}
EDITS = [
    {"add_storage": {"id": "B", "bus": 7, "mw": 20, "mwh": 80}},
    {"add_generator": {"id": "Unit 1.2", "bus": 7, "max": 10, "cost": 5}},
    {"change_line": {"id": "5-7", "rating": 90}},
]


def inputs(overrides, **tables):
    return prepare(Scenario.load({"grid.case": "three-towns", **tables}, overrides))


@pytest.mark.parametrize(
    ("ending", "overrides", "hours"),
    [
        ({"minutes": 240}, {}, (18 + 2 / 60, 22 + 2 / 60)),
        ({"minutes": 240}, {"event.outage.at": "22:00"}, (22, 26)),
        ({"minutes": 240}, {"event.outage.until": "19:00"}, (18 + 2 / 60, 19)),
        ({"until": "19:00"}, {"event.outage.minutes": 28}, (18 + 2 / 60, 18.5)),
    ],
)
def test_minutes_move_with_an_event_and_stand_in_for_until(ending, overrides, hours):
    read = inputs(overrides, event=[OUTAGE | ending])
    [event] = read.events
    assert (read.clock.hours(event.at), read.clock.hours(event.until)) == pytest.approx(hours)


def test_any_number_in_an_edit_can_be_set():
    overrides = {"edit.B.mw": 35, "edit.Unit 1.2.max": 12.5, "edit": {"5-7": {"rating": 70}}}
    grid = inputs(overrides, edit=EDITS).grid
    assert grid.storage.power.tolist() == [35]
    assert grid.generators.maximum[grid.generators.ids.index("Unit 1.2")] == 12.5
    assert grid.lines.rating[grid.lines.ids.index("5-7")] == 70


def test_the_last_edit_of_an_element_is_the_one_that_is_set():
    edits = [*EDITS, {"change_storage": {"id": "B", "mw": 5}}]
    assert inputs({"edit.B.mw": 35}, edit=edits).grid.storage.power.tolist() == [35]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"edit.b.mw": 1}, 'no edit has the id "b"; did you mean "B"'),
        ({"edit.B.rating": 1}, 'add_storage has no "rating"'),
        ({"edit.B.mww": 1}, 'did you mean "mw'),
        ({"edit.mw": 1}, "give the edit an id"),
        ({"edit.B.mw": "big"}, "give a number"),
        ({"edit": [*EDITS, {"add_load": {"id": "B", "bus": 7, "mw": 1}}], "edit.B.mw": 1}, "share"),
        ({"event": [OUTAGE | {"until": "19:00", "minutes": 5}]}, "keep one"),
        ({"event": [OUTAGE | {"minutes": 0}]}, "minutes is 0; give at least"),
    ],
)
def test_mistakes(overrides, message):
    with pytest.raises(sim.ScenarioError, match=message):
        inputs(overrides, edit=EDITS)
