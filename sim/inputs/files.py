"""Reading a scenario's files: each once, however many variants use it, and with its hash."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from profiles.diagnostics import Diagnostic, Doubt
from profiles.errors import ProfileError
from profiles.names import fold, is_total, without_brackets, words
from profiles.profile import Profile
from profiles.shapes import SHAPES
from rhc.grid.edits import Edit
from sim.cases.grids import GridCase
from sim.inputs.case import Cases, require_file
from sim.inputs.provenance import InputFile, file_hash
from sim.progress import notes
from sim.scenario.objects import Held
from sim.scenario.scenario import Scenario

_SERIES_KEPT = 32


class Files:
    def __init__(self, *, execute: bool = True) -> None:
        self.execute = execute
        """Whether a controller's module is run, or only read."""
        self._cases, self._series = Cases(), lru_cache(_SERIES_KEPT)(_read_series)
        self._hash = cache(file_hash)
        self._objects: dict[str, Held] = {}
        self._doubts: dict[tuple[object, ...], str] = {}
        self._shown = 0

    def case(self, scenario: Scenario, further: Sequence[Edit] = ()) -> GridCase:
        """The scenario's grid. From here on, its objects in memory serve as files do."""
        self._objects = {**scenario.objects, **self._objects}
        return self._cases.get(scenario.settings, self._objects, further)

    def series(
        self, key: str, path: str, *, wide: bool, on_trial: bool = False, **options: Any
    ) -> Profile:
        """One series of a file or, if ``wide``, all of them."""
        if path not in self._objects:
            require_file(key, path, list(SHAPES) if key.endswith(".profile") else [])
        where = tuple(dict(options.pop("where", ())).items())
        if key == "generation.commitment":
            options["on_off"] = True
        with blame(key):
            profile = self._series(self._objects.get(path, path), wide, where, **options)
            if isinstance(profile, ProfileError):
                raise type(profile)(profile.diagnostic)
        if key.startswith("generation."):
            profile = _without_totals(profile, options.get("ids", ()))
        if not on_trial:
            self.accept(key, profile)
        return profile

    def columns(self, path: str, **options: Any) -> list[str]:
        """The names of the series in a file that may not be readable, or none if they are not."""
        from profiles.reading.series import column_names  # slow, and not always needed

        try:
            return column_names(
                held.value if (held := self._objects.get(path)) else path, **options
            )
        except ProfileError:
            return []

    def accept(self, key: str, profile: Profile) -> None:
        """Take note of the doubtful guesses in a series that will be used."""
        for note in profile.notes:
            if isinstance(note, Doubt):
                sentence = f"{profile.source.name}: {for_key(key, note)}"
                # A file that is read for two columns has one doubt, with two sets of figures.
                self._doubts.setdefault(
                    (profile.source, *note.options) if note.options else (note,), sentence
                )

    def warn(self) -> None:
        """Show the doubts that have not been shown yet."""
        for sentence in list(self._doubts.values())[self._shown :]:
            notes.warning(sentence)
        self._shown = len(self._doubts)

    def described(self, key: str, path: str | Path) -> InputFile:
        held = self._objects.get(str(path))
        return InputFile(key, str(path), held.sha256 if held else self._hash(path))


@contextmanager
def blame(key: str) -> Iterator[None]:
    """Name the setting behind a series that cannot be used."""
    try:
        yield
    except ProfileError as error:
        raise type(error)(f"{key}: {for_key(key, error.diagnostic)}") from None


def for_key(key: str, sentence: str) -> str:
    """A reader's sentence about the series in ``key``, with its options called by their keys."""
    section = key.rpartition(".")[0] if key.startswith(("generation.", "edit")) else "load"
    own = {"column": key} if key == "forecast.column" else {}
    return Diagnostic(sentence).naming(lambda option: own.get(option, f"{section}.{option}"))


def _without_totals(profile: Profile, ids: Iterable[str]) -> Profile:
    known = set(map(fold, ids))
    # "Solar total" may be a slip for a unit's id, so only a name that says no more is a total.
    bare = (name for name in profile.names if len(words(without_brackets(name))) == 1)
    totals = [name for name in bare if is_total(name) and fold(name) not in known]
    if len(totals) == len(profile.names):
        return profile
    return profile.without(totals, "Totals of the other series are left out")


def _read_series(
    source: str | Held, wide: bool, where: tuple[tuple[str, str], ...], **options: Any
) -> Profile | ProfileError:
    """An error is returned, so that it is cached too."""
    from profiles.reading.series import read_columns, read_profile  # slow, and not always needed

    read = read_columns if wide else read_profile
    try:
        return read(
            source.value if isinstance(source, Held) else source, where=dict(where), **options
        )
    except ProfileError as error:
        return type(error)(error.diagnostic)
