"""The commands and their flags. Each hands over to the function of its name in ``sim``."""

import logging
import sys
from contextlib import AbstractContextManager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

import sim
from sim.cli import show
from sim.progress import notes, routine_notes

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Scenario = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A scenario file, a grid file or folder, or a bundled example such as two-rings.",
    ),
]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a setting. Repeatable."),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where results go. By default, under runs/.")
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
To = Annotated[
    Path | None,
    typer.Option(metavar="FILE.m", help="Write the AC power flow here, as a MATPOWER case."),
]


def _text(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def _print_every_note(asked: bool) -> None:
    routine_notes.disabled = not asked


Verbose = Annotated[
    bool,
    typer.Option("--verbose", callback=_print_every_note, help="Print all that was assumed."),
]


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rhc {version('rhc-grid')}")
        raise typer.Exit


@app.callback()
def _rhc(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Receding-horizon control of stochastic power grids. To begin: rhc run two-rings"""


@app.command()
def run(
    scenario: Scenario,
    sets: Sets = None,
    event: Annotated[
        list[str] | None,
        _text("TABLE", """Add an event, such as '{at="18:02", trip_line="2-4"}'. Repeatable."""),
    ] = None,
    out: Out = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with a stopped run.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace the run in DIR.")] = False,
    verbose: Verbose = False,
) -> None:
    """Simulate a scenario, and write its report."""
    from sim.cli.events import with_events

    options = {"resume": resume, "force": force, "progress": sys.stderr.isatty()}
    with _prints_as_notes():
        overrides = with_events(scenario, _overrides(sets), event or ())
        result = sim.run(scenario, overrides, out=out, **options)
    show.run(result)


@app.command()
def solve(
    scenario: Scenario,
    sets: Sets = None,
    start: Annotated[str | None, _text("P1,P2,...", "Start from these MW.")] = None,
    dispatch: Annotated[str | None, _text("P1,P2,...", "Assess these MW, and no other.")] = None,
    to: To = None,
    json: Json = False,
) -> None:
    """Decide one horizon at the grid's own load.

    A list of MW has a value for every generator in service, in file order.
    """
    vectors = {"start": _numbers(start, "--start"), "dispatch": _numbers(dispatch, "--dispatch")}
    with _prints_as_notes():
        result = sim.solve(scenario, _overrides(sets), **vectors, to=to)
    show.solution(result, as_json=json)
    if to is not None and not json:
        print(f"Snapshot: {to}")


@app.command()
def check(scenario: Scenario, sets: Sets = None, json: Json = False) -> None:
    """Show what was read, assumed and ignored."""
    with _prints_as_notes():
        result = sim.check(scenario, _overrides(sets))
    show.check(result, as_json=json)


@app.command()
def profile(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Text, a workbook, Parquet or an archive.")
    ],
    column: Annotated[list[str] | None, _text("NAME", "The series to read. Repeat to sum.")] = None,
    where: Annotated[
        list[str] | None, _text("COLUMN=VALUE", "Keep such rows. Repeat a column to sum its rows.")
    ] = None,
    timezone: Annotated[str | None, _text("ZONE", "Such as Europe/Paris or UTC+10.")] = None,
    stamp: Annotated[str | None, _text("start|end|instant", "What a time marks.")] = None,
    unit: Annotated[str | None, _text("kW|MW|GW|MWh|...", "The unit of the values.")] = None,
    date_order: Annotated[str | None, _text("dmy|mdy", "How to read 03/04.")] = None,
    decimal: Annotated[str | None, _text(".|,", "The decimal mark.")] = None,
    sheet: Annotated[str | None, _text("NAME", "A workbook's sheet, or an archive's file.")] = None,
    date: Annotated[str | None, _text("YYYY-MM-DD", "The day of the first rows.")] = None,
    encoding: Annotated[str | None, _text("NAME", "A code page, such as cp1250.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print time,mw for each row, in UTC.")] = False,
) -> None:
    """Show how a load file is read."""
    from profiles.errors import ProfileError

    pairs = [text.partition("=") for text in where or ()]
    if bare := [name for name, equals, _ in pairs if not equals]:
        raise sim.ScenarioError(f'--where {bare[0]} has no "="; write it like --where REGION=TAS1')
    guesses = {"stamp": stamp, "unit": unit, "date_order": date_order, "decimal": decimal}
    rows = {name: [value for other, _, value in pairs if other == name] for name, _, _ in pairs}
    notes.addFilter(_name_flags)
    try:
        read = sim.profile(
            file,
            column=column or None,
            where=rows,
            timezone=timezone,
            sheet=sheet,
            date=date,
            encoding=encoding,
            **guesses,
        )
    except ProfileError as error:
        raise ProfileError(_with_flags(error.diagnostic)) from None
    finally:
        notes.removeFilter(_name_flags)
    show.reading(read, as_csv=csv)


@app.command()
def study(
    scenario: Scenario,
    sets: Sets = None,
    vary: Annotated[
        list[str] | None,
        _text(
            "KEY=V1,V2,...",
            "Sweep a setting, also as LOW:HIGH:STEP or 00:00..20:00/2h. Repeat to combine.",
        ),
    ] = None,
    replicas: Annotated[int, _text("N", "Runs of each variant, with paired noise.")] = 1,
    workers: Annotated[int | None, _text("N", "Processes. By default, one a core.")] = None,
    scheduler: Annotated[str | None, _text("ADDRESS", "Run on this Dask cluster.")] = None,
    out: Out = None,
    verbose: Verbose = False,
) -> None:
    """Compare the base case with its variants.

    Run again, a study does only what is missing.
    """
    from sim.scenario.values import parse_sweep

    sweeps: dict[str, list[object]] = {}
    for key, values in map(parse_sweep, vary or ()):
        sweeps.setdefault(key, []).extend(values)
    result = sim.study(
        scenario,
        _overrides(sets),
        vary=sweeps,
        replicas=replicas,
        workers=workers,
        scheduler=scheduler,
        out=out,
        progress=sys.stderr.isatty(),
    )
    show.study(result)
    if failed := int((result.results["error"] != "").sum()):
        raise sim.RunError(f"{failed} of the runs failed; repeat the command to try them again")


@app.command()
def search(
    scenario: Scenario,
    over: Annotated[str, _text("KEY=LOW:HIGH", "The setting and its range, or 06:00..20:00.")],
    keep: Annotated[str, _text("'FIGURE<=VALUE'", "A condition on a figure, with <= or >=.")],
    sets: Sets = None,
    replicas: Annotated[int, _text("N", "Runs at each value, whose mean is judged.")] = 1,
    workers: Annotated[int | None, _text("N", "Processes. By default, one a core.")] = None,
    out: Out = None,
    json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Find where a figure crosses a threshold.

    Run again, a search reuses its finished runs.
    """
    result = sim.search(
        scenario,
        _overrides(sets),
        over=over,
        keep=keep,
        replicas=replicas,
        workers=workers,
        out=out,
        progress=sys.stderr.isatty(),
    )
    show.search(result, as_json=json)


@app.command()
def screen(
    folder: Folder,
    simulate: Annotated[int, _text("N", "Also run the N worst outages through the plant.")] = 0,
) -> None:
    """Rank every single outage over a finished run."""
    show.screen(sim.screen(folder, simulate=simulate))


@app.command()
def report(folder: Folder) -> None:
    """Rebuild the report of a run, a study or a search."""
    print(sim.report(folder))


@app.command()
def export(
    folder: Folder,
    snapshot: Annotated[
        str | None, _text("TIME", "Only the horizon that holds this time, such as 18:00.")
    ] = None,
    to: To = None,
) -> None:
    """Write a run's tables as CSV, or one horizon as a MATPOWER case."""
    from sim.store.folder import OPTIONAL_EXPORTS
    from sim.store.ownership import is_ours

    written = sim.export(folder, snapshot=snapshot, to=to)
    others = () if to else (folder / name for name in OPTIONAL_EXPORTS)
    print(*written, *filter(is_ours, others), sep="\n")


@app.command()
def reproduce(out: Out = None) -> None:
    """Put the paper's tables and figures beside ours."""
    print(sim.reproduce(out=out))


@app.command()
def new(name: Annotated[str, typer.Argument(metavar="NAME")]) -> None:
    """Write a commented scenario to start from."""
    print(sim.new(name))


def _with_flags(sentence: object) -> str:
    """A reader's sentence, followed by the flag for each setting that it names."""
    keys = (option.name for option in getattr(sentence, "options", ()))
    return f"{sentence}" + "".join(f" Here, load.{k} is --{k.replace('_', '-')}." for k in keys)


def _name_flags(record: logging.LogRecord) -> bool:
    record.msg = _with_flags(record.msg)
    return True


def _prints_as_notes() -> AbstractContextManager[object]:
    """A user's controller may print, and standard output is for results."""
    return redirect_stdout(sys.stderr)


def _overrides(sets: list[str] | None) -> dict[str, object]:
    from sim.scenario.values import parse_assignment

    overrides: dict[str, object] = {}
    for key, value in map(parse_assignment, sets or ()):
        overrides.pop(key, None)  # the later of control.r and control.epsilon has to come last
        overrides[key] = value
    return overrides


def _numbers(text: str | None, flag: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise sim.ScenarioError(f'{flag} is "{text}"; give MW with commas between') from None
