"""From ``[[variant]]`` and ``--vary`` to the checked inputs of each variant."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from profiles.errors import ProfileError
from rhc.errors import GridError
from sim.errors import ScenarioError
from sim.inputs.clock import Clock
from sim.inputs.files import Files
from sim.inputs.inputs import Inputs
from sim.inputs.preparing import prepare
from sim.scenario.keys import NamedKey
from sim.scenario.paths import without_home
from sim.scenario.scenario import Overrides, Scenario, flatten, labelled
from sim.scenario.settings import Settings, VariantSettings
from sim.scenario.values import spell_bare
from sim.studies.ranges import swept

BASE = "base"
MAX_RUNS = 10_000
_LISTS = ("edit", "event")

Sweeps = Mapping[str, Sequence[object]]


@dataclass(frozen=True, eq=False)
class Variant:
    name: str
    changes: tuple[str, ...]
    inputs: Inputs
    point: Mapping[str, float | str] = field(default_factory=dict)
    """Its value of each key of a sweep or a search."""
    builds_on: str = BASE
    """The variant that it changes further, which its effect is told against."""
    paired: bool = True
    """Whether it meets the base case's noise."""
    caveat: str = ""
    """Why its totals do not compare with the others', as a predicate of its run."""

    def replica(self, number: int) -> Inputs:
        if not number:
            return self.inputs
        provenance, number = self.inputs.provenance, number + self.inputs.replica
        provenance = replace(
            provenance,
            command=f"{provenance.command} --set plant.replica={number}",
            settings={**provenance.settings, "plant.replica": number},
            given={**provenance.given, "plant.replica": number},
        )
        return replace(self.inputs, provenance=provenance, replica=number)


def each_variant(
    scenario: Scenario, base: Inputs, sweeps: Sweeps, replicas: int, files: Files
) -> Iterator[Variant]:
    """The scenario's variants and every combination of the sweeps, one at a time."""
    for key, values in sweeps.items():
        if isinstance(values, str) or not len(values):
            raise ScenarioError(f"--vary {key} needs a list of values")
    sweeps = {key: swept(key, values, MAX_RUNS) for key, values in sweeps.items()}
    combinations = math.prod(map(len, sweeps.values())) if sweeps else 0
    runs = (1 + len(scenario.settings.variant) + combinations) * replicas
    if runs > MAX_RUNS:
        raise ScenarioError(
            f"the study has {runs:,} runs, above the limit of {MAX_RUNS:,}; "
            "ask for fewer --replicas or variants"
        )
    names = {BASE}
    for name, overrides, folder, fields in _requests(scenario, sweeps):
        if name in names:
            whose = "the base case" if name == BASE else "another variant"
            raise ScenarioError(f'variant "{name}" has the name of {whose}; rename it')
        names.add(name)
        yield replace(variant_of(name, scenario, overrides, folder, base, files), **fields)


def _requests(
    scenario: Scenario, sweeps: Sweeps
) -> Iterator[tuple[str, Overrides, Path, dict[str, Any]]]:
    """Each variant's name, its overrides, where their paths start, and its other fields."""
    earlier: dict[frozenset[str], str] = {frozenset(): BASE}
    for variant in scenario.settings.variant:
        overrides = dict(flatten(variant.set))
        for key in _LISTS:
            if added := getattr(variant, key):
                if key in overrides:
                    raise ScenarioError(
                        f'variant "{variant.name}" has both {key} and set.{key}; keep one'
                    )
                every = getattr(scenario.settings, key) + added
                overrides[key] = [
                    each.model_dump(exclude_unset=True, by_alias=True) for each in every
                ]
        own = _changes(variant)
        nearest = max((each for each in earlier if each < own), key=len, default=own)
        yield variant.name, overrides, scenario.folder, {"builds_on": earlier[nearest]}
        earlier.setdefault(own, variant.name)
    for values in itertools.product(*sweeps.values()) if sweeps else ():
        overrides = dict(zip(sweeps, values, strict=True))
        shown = {key: labelled(key, value) for key, value in overrides.items()}
        spelt = {key: without_home(spell_bare(value)) for key, value in shown.items()}
        point = {key: v if type(v) in (int, float) else spelt[key] for key, v in shown.items()}
        yield ", ".join(map("=".join, spelt.items())), overrides, Path.cwd(), {"point": point}


def _changes(variant: VariantSettings) -> frozenset[str]:
    """Each thing that it changes. To be warned of an event is one more than the event."""
    events = {repr(e.model_dump(exclude={"name", "planned"})): e.planned for e in variant.event}
    warnings = (f"planned {event}" for event, planned in events.items() if planned)
    sets = (f"{key}={spell_bare(labelled(key, value))}" for key, value in flatten(variant.set))
    return frozenset((*events, *warnings, *sets, *map(repr, variant.edit)))


def variant_of(
    name: str, scenario: Scenario, overrides: Overrides, folder: Path, base: Inputs, files: Files
) -> Variant:
    origin = f'variant "{name}"'
    changed = scenario.changed(overrides, folder, origin)
    try:
        inputs = prepare(changed, files)
        if inputs.step != base.step and "plant.step_seconds" not in overrides:
            # Noise is keyed by the step's number, so pairing needs the same step.
            inputs = prepare(
                changed.changed({"plant.step_seconds": base.step}, folder, origin), files
            )
    except (ScenarioError, GridError, ProfileError) as error:
        raise type(error)(f"{origin}: {error}") from None

    before = base.provenance.settings
    changes = [
        f"{key} is {spell_bare(value) if value not in (None, '') else 'at its default'}"
        + (f", where the base case has {spell_bare(before[key])}." if key in before else ".")
        for key, value in ((key, labelled(key, value)) for key, value in overrides.items())
        if key not in _LISTS
    ]
    changes += [edit for edit in inputs.grid.edits if edit not in base.grid.edits]
    changes += [f"Left out: {edit}" for edit in base.grid.edits if edit not in inputs.grid.edits]
    if inputs.events != base.events:
        own, usual = set(inputs.events), set(base.events)
        changes += [event.sentence(inputs.clock) for event in inputs.events if event not in usual]
        changes += [f"Left out: {e.sentence(base.clock)}" for e in base.events if e not in own]
    changes += [note for note in inputs.provenance.assumed if note not in base.provenance.assumed]
    if inputs.plant.model != base.plant.model and "plant.model" not in overrides:
        changes.append(f"Its plant is {inputs.plant.model}, and not {base.plant.model}.")
    noise, usual_noise = ((e.step, e.seed, e.replica, e.clock.start) for e in (inputs, base))
    if not (paired := noise == usual_noise):
        changes.append("Its noise is not paired with the base case's.")
    if caveat := _caveat(overrides, changed.settings, inputs.clock, base.clock):
        changes.append(f"Its run {caveat}.")
    provenance = replace(inputs.provenance, name=f"{base.provenance.name}: {name}")
    shown = (provenance.shown(base.provenance.shown(change)) for change in changes)
    inputs = replace(inputs, provenance=provenance)
    return Variant(name, tuple(shown), inputs, paired=paired, caveat=caveat)


def _caveat(overrides: Overrides, settings: Settings, clock: Clock, usual: Clock) -> str:
    """A shorter run is cheaper for that alone, and so is an outage that is moved past its end."""
    if clock.end - clock.start != usual.end - usual.start:
        return "is of another length than the base case's"
    moved = {key.name for key in map(NamedKey.of, overrides) if key and key.tables == "event"}
    for event in settings.event:
        seconds = 60 * (event.minutes or 0) * (event.name in moved)
        if clock.instant(event.at, "event.at") + seconds > clock.end:
            return f"ends before “{event.name}” does"
    return ""
