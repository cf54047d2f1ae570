"""Twenty trips in a day's last two hours, as a study's variants, against twenty whole days.

The whole days are the same study with a seed for each variant, so that nothing is shared.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import sim
from benchmarks.measuring import Row, command

_TRIPS = [f"{22 + minute // 60}:{minute % 60:02}" for minute in range(0, 120, 6)]
_EXAMPLES = Path(sim.__file__).with_name("examples")
_LINES = {"three-towns": "2-4", "estuary": "2-3"}


def rows() -> Iterator[Row]:
    for name, line in _LINES.items():
        command("run", name)  # compiles
        shared, apart = (_cpu_seconds(name, line, seeded=seeded) for seeded in (False, True))
        whole = apart * len(_TRIPS) / (len(_TRIPS) + 1)  # without its base case
        remark = f"CPU time, of which it takes {shared / whole:.0%}"
        yield Row(f"twenty late trips, {name}", shared, "twenty whole days", whole, remark)


def _cpu_seconds(name: str, line: str, *, seeded: bool) -> float:
    """Of a bundled scenario's study, with a variant for each trip."""
    text = (_EXAMPLES / f"{name}.toml").read_text().partition("[[variant]]")[0]
    text = text.replace('"series/', f'"{_EXAMPLES.as_posix()}/series/')
    for seed, at in enumerate(_TRIPS, start=100):
        text += f'[[variant]]\nname = "{at}"\nevent = [{{ at = "{at}", trip_line = "{line}" }}]\n'
        text += f'set = {{ "plant.seed" = {seed} }}\n' * seeded
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder, "trips.toml")).write_text(text)
        return command("study", scenario, "--workers=2").cpu_seconds
