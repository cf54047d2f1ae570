"""Finding the controller that a scenario names, which may be the user's own code."""

import hashlib
import importlib
import importlib.util
import pickle
import re
import sys
import tempfile
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from rhc.control.protocol import Controller
from rhc.control.registry import CONTROLLERS
from rhc.text import suggest
from sim.errors import ScenarioError
from sim.inputs.declarations import declared_controller
from sim.inputs.provenance import InputFile, file_hash
from sim.inputs.user_modules import forget_if_edited, module_spec, no_bytecode, users_modules
from sim.scenario.scenario import Scenario

_OWN = re.compile(r"(?P<folder>.*[/\\])?(?P<module>[\w-]+(?:\.[\w-]+)*?)(?:\.py)?:(?P<name>\w+)")


_NEEDS = ("costs", "schedule", "storage")


class _Instance:
    """A controller in memory. It travels by value, so a worker needs no module of the user's."""

    def __init__(self, controller: Controller) -> None:
        self.controller = controller

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.pickled(),)

    def pickled(self) -> bytes:
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps(self.controller))
        except Exception as error:  # the user's object may raise anything
            raise ScenarioError(
                f"control.method: {type(self.controller).__name__} cannot be sent to a study's "
                f"workers ({error}); keep open files, locks and connections out of it"
            ) from None


def _unpickled(data: bytes) -> _Instance:
    return _Instance(pickle.loads(data))


@dataclass(frozen=True)
class ControllerSource:
    """Enough to make a controller, also on a machine that lacks the user's files."""

    method: str
    folder: str = ""
    modules: Mapping[str, str] = field(default_factory=dict)
    """The text of the user's module, and then of those it imports from its folder, by path."""
    needs: tuple[str, ...] = ()
    """What the controller cannot work without: "costs" or a "schedule"."""
    sha256: str = ""
    """A hash of the user's code, wherever it is imported from, or of an instance."""
    files: tuple[InputFile, ...] = field(default=(), metadata={"stored": False})
    instance: _Instance | None = field(default=None, metadata={"stored": False})

    @property
    def located(self) -> str:
        """The method, written so that it is found from any folder."""
        named = _OWN.fullmatch(self.method)
        if not (named and self.folder):
            return self.method
        return f"{Path(self.folder, named['module'])}:{named['name']}"

    def check_portable(self) -> None:
        """Refuse an instance that cannot be sent to another process."""
        if self.instance is not None:
            self.instance.pickled()

    @contextmanager
    def opened(self, *, copy: bool = False) -> Iterator[Controller]:
        """With ``copy``, an instance is not the user's own, so that runs share no state."""
        if self.instance is not None:
            yield (_unpickled(self.instance.pickled()) if copy else self.instance).controller
        elif self.method in CONTROLLERS:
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


def find_controller(scenario: Scenario, *, execute: bool = True) -> ControllerSource:
    """A built-in controller, an instance, or a class in a module of a folder or on the path.

    Unless it may ``execute`` that module, it learns what it can from the text.
    """
    method = scenario.settings.control.method
    if held := scenario.objects.get(method):
        return ControllerSource(
            method,
            needs=_needs(held.value),
            sha256=held.sha256,
            files=(InputFile("control.method", method, held.sha256),),
            instance=_Instance(held.value),
        )
    if method in CONTROLLERS:
        return ControllerSource(method, needs=_needs(CONTROLLERS[method]))
    if not (named := _OWN.fullmatch(method)):
        choices = f"choose from {', '.join(CONTROLLERS)}, or write my_module:MyController"
        raise ScenarioError(
            f'control.method is "{method}"; {suggest(method, CONTROLLERS, choices)}'
        )
    stem = named["module"].replace(".", "/")
    folders = [folder / (named["folder"] or "") for folder in (scenario.folder, Path.cwd())]
    places = [(folder, stem + end) for folder in folders for end in (".py", "/__init__.py")]
    source = ControllerSource(method)
    for folder, name in reversed(places):
        if (text := _text(folder / name)) is not None:
            source = ControllerSource(method, str(folder), {name: text})
    with _importable(source.folder) as imported:
        own = [Path(source.folder, name) for name in source.modules]
        scanned = users_modules(named["module"], own[0] if own else None)
        if execute:
            forget_if_edited(scanned)
            needs = _needs(_instantiate(source))
        else:
            needs = _needs(_declared(named, own[0] if own else scanned.get(named["module"])))
    companions = {name: _text(Path(source.folder, name)) or "" for name in imported}
    paths = dict.fromkeys([*own, *(Path(source.folder, n) for n in imported), *scanned.values()])
    files = tuple(InputFile("control.method", str(path), file_hash(path)) for path in paths)
    return replace(
        source,
        modules={**source.modules, **companions},
        needs=needs,
        sha256=hashlib.sha256(" ".join(sorted(file.sha256 for file in files)).encode()).hexdigest(),
        files=files,
    )


def _declared(named: re.Match[str], file: Path | None) -> object:
    if file is not None:
        return declared_controller(file, named["name"], _place(named))
    if module_spec(named["module"]) is None:
        raise _missing(named)
    return None


def _place(named: re.Match[str]) -> str:
    return f'control.method is "{named.string}", but'


def _missing(named: re.Match[str]) -> ScenarioError:
    file = named["module"].replace(".", "/") + ".py"
    return ScenarioError(f"{_place(named)} there is no {file} beside the scenario; add it")


def _needs(controller: object) -> tuple[str, ...]:
    """An attribute ``needs`` that is none of ours is the controller's own business."""
    needs = getattr(controller, "needs", ())
    listed = needs if isinstance(needs, tuple | list | set | frozenset) else [needs]
    return tuple(need for need in _NEEDS if any(isinstance(n, str) and n == need for n in listed))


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
    place = _place(named)
    try:
        with no_bytecode():
            module = _import(source, named["module"])
            kind = getattr(module, named["name"], None)
            controller: Controller | None = None if kind is None else kind()
    except (Exception, SystemExit) as error:  # the user's code may raise anything
        if isinstance(error, ModuleNotFoundError) and named["module"].startswith(error.name or "?"):
            raise _missing(named) from None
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
