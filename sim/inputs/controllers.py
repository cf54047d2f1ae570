"""Finding the controller that a scenario names, which may be the user's own code."""

import hashlib
import importlib
import importlib.util
import re
import sys
import tempfile
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType

from rhc.arrays import Mask
from rhc.control.protocol import Controller
from rhc.control.registry import CONTROLLERS
from rhc.grid.model import Grid
from rhc.text import listing, suggest
from sim.errors import ScenarioError

_OWN = re.compile(r"(?P<folder>.*[/\\])?(?P<module>[\w-]+(?:\.[\w-]+)*?)(?:\.py)?:(?P<name>\w+)")


@dataclass(frozen=True)
class ControllerSource:
    """Enough to make a controller, also on a machine that lacks the user's files."""

    method: str
    folder: str = ""
    modules: Mapping[str, str] = field(default_factory=dict)
    """The text of the user's module, and then of those it imports from its folder, by path."""

    @property
    def located(self) -> str:
        """The method, written so that it is found from any folder."""
        named = _OWN.fullmatch(self.method)
        if not (named and self.folder):
            return self.method
        return f"{Path(self.folder, named['module'])}:{named['name']}"

    @contextmanager
    def opened(self) -> Iterator[Controller]:
        if self.method in CONTROLLERS:
            yield CONTROLLERS[self.method]()
        elif all(_text(Path(self.folder, name)) == text for name, text in self.modules.items()):
            with _importable(self.folder):
                yield _instantiate(self)
        else:
            with tempfile.TemporaryDirectory() as folder:
                for name, text in self.modules.items():
                    Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                    Path(folder, name).write_bytes(text.encode("latin-1"))
                with _importable(folder):
                    yield _instantiate(replace(self, folder=folder))


def find_controller(method: str, folders: Sequence[Path]) -> ControllerSource:
    """A built-in controller, or a class in a module that is in a folder or installed."""
    if method in CONTROLLERS:
        return ControllerSource(method)
    if not (named := _OWN.fullmatch(method)):
        choices = f"choose from {', '.join(CONTROLLERS)}, or write my_module:MyController"
        raise ScenarioError(
            f'control.method is "{method}"; {suggest(method, CONTROLLERS, choices)}'
        )
    stem = named["module"].replace(".", "/")
    folders = [folder / (named["folder"] or "") for folder in folders]
    places = [(folder, stem + end) for folder in folders for end in (".py", "/__init__.py")]
    source = ControllerSource(method)
    for folder, name in reversed(places):
        if (text := _text(folder / name)) is not None:
            source = ControllerSource(method, str(folder), {name: text})
    with _importable(source.folder) as imported:
        _instantiate(source)
    companions = {name: _text(Path(source.folder, name)) or "" for name in imported}
    return replace(source, modules={**source.modules, **companions})


def require_costs(method: str, grid: Grid, can_run: Mask) -> None:
    units = grid.generators
    lacking = [id_ for id_, lacks in zip(units.ids, units.unpriced & can_run, strict=True) if lacks]
    if method == "economic" and lacking:
        raise ScenarioError(
            f'control.method is "economic", but these generators have no cost: {listing(lacking)}; '
            'add costs to the grid, or choose "safest"'
        )


def _text(path: Path) -> str | None:
    """A file's bytes as text, whatever its encoding."""
    try:
        return path.read_bytes().decode("latin-1")
    except OSError:
        return None


@contextmanager
def _importable(folder: str) -> Iterator[list[str]]:
    """Put a folder last on the path, where it shadows nothing, and list what comes from it.

    Those modules are forgotten afterwards, so that an edit shows in the next run.
    """
    imported: list[str] = []
    if not folder:
        yield imported
        return
    before = set(sys.modules)
    sys.path.append(folder)
    importlib.invalidate_caches()
    try:
        yield imported
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
        for name in sorted(set(sys.modules) - before):
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            own = Path(folder, *name.split("."))
            if file in (own.with_suffix(".py"), own / "__init__.py"):
                imported.append(file.relative_to(folder).as_posix())
                del sys.modules[name]


def _instantiate(source: ControllerSource) -> Controller:
    named = _OWN.fullmatch(source.method)
    assert named is not None, "find_controller checked the form"
    place = f'control.method is "{source.method}", but'
    try:
        module = _import(source, named["module"])
        kind = getattr(module, named["name"], None)
        controller: Controller | None = None if kind is None else kind()
    except (Exception, SystemExit) as error:  # the user's code may raise anything
        if isinstance(error, ModuleNotFoundError) and named["module"].startswith(error.name or "?"):
            file = named["module"].replace(".", "/") + ".py"
            raise ScenarioError(f"{place} there is no {file} beside the scenario; add it") from None
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if source.folder and source.folder in frame.filename]
        line = f" at line {own[-1].lineno} of {Path(own[-1].filename).name}" if own else ""
        raise ScenarioError(f"{place} it raises {type(error).__name__}{line}: {error}") from None
    if controller is None:
        classes = [name for name, value in vars(module).items() if isinstance(value, type)]
        raise ScenarioError(f"{place} it has no such class; {suggest(named['name'], classes)}")
    if not callable(getattr(controller, "decide", None)):
        raise ScenarioError(f"{place} it has no method decide(self, problem); add one")
    return controller


def _import(source: ControllerSource, name: str) -> ModuleType:
    if not source.modules:
        return importlib.import_module(name)
    # A private name lets the module be called sim or reports.
    file, text = next(iter(source.modules.items()))
    private = f"_user_controller_{hashlib.sha256(text.encode()).hexdigest()[:16]}"
    path = Path(source.folder, file)
    spec = importlib.util.spec_from_file_location(private, path)
    assert spec is not None, "the file ends in .py"
    sys.modules[private] = module = importlib.util.module_from_spec(spec)
    exec(compile(text.encode("latin-1"), path, "exec"), vars(module))
    return module
