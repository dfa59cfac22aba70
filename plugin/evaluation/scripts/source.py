"""Loads and runs the user's code: in a scratch copy of its folder, with errors put in words."""

import builtins
import os
import re
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import cached_property, lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from cqtol.analysis.errors import CqtolError, InputError, ModelError, suggest
from cqtol.evaluation.scripts.call_names import origin_of_argument
from cqtol.evaluation.scripts.viewers import editor_names, silenced_viewers
from cqtol.geometry.watch import Watch, current_watch, watching
from cqtol.sandbox.diversion import begin_rebuild, diverted, hold_back
from cqtol.sandbox.local_modules import LocalModules, is_local
from cqtol.sandbox.overlay import Writer, original, overlay
from cqtol.sandbox.reads import Reads

if TYPE_CHECKING:
    from cqtol.evaluation.parameters.taps import Taps

# The working folder and sys.modules belong to the whole process, so threads take turns.
_ONE_AT_A_TIME = threading.RLock()
_IMPORTS_CADQUERY = re.compile(rb"^\s*(?:import|from)\s[^#\n]*\bcadquery\b", re.MULTILINE)
_IMPORTS_VIEWER = re.compile(rb"^\s*(?:import|from)\s+cadquery\b[^#\n]*\bvis\b", re.MULTILINE)
_OWN_FOLDERS = tuple(
    str(Path(sys.modules[name].__file__ or "").parent) + os.sep
    for name in ("cqtol", "cqtol.analysis", "cqtol.geometry")
)


_executing_file = ContextVar("executing_file", default=False)


class _EndOfModel(BaseException):
    """Ends the run of a model's file early, past any `except Exception` in it."""


def end_model_here() -> None:
    """A script may end by analysing itself. In a rebuild it must stop there, or never stop."""
    if _executing_file.get():
        raise _EndOfModel


@contextmanager
def user_code(
    label: str, folders: Sequence[Path], watch: Watch | None = None, work_there: bool = False
) -> Iterator[None]:
    """Run users' code with its `folders` safe from it, and turn its errors into `ModelError`s."""
    watch = watch or current_watch() or Watch()
    watch.hold_back = hold_back
    with _ONE_AT_A_TIME, ExitStack() as stack:
        for folder in folders:
            stack.enter_context(diverted(folder, work_there))
        stack.enter_context(watching(watch))
        try:
            yield
        except CqtolError:
            raise
        except (Exception, SystemExit) as error:
            text = overlay().unmasked(_in_words(error))
            raise ModelError(f"{user_line(error) or label}: {text}") from error


def user_line(error: BaseException | None = None) -> str:
    """`file.py:12`: the user's innermost line in an error's traceback, or in the present stack."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{Path(error.filename).name}:{error.lineno}"
    return next(_user_lines(error), "")


def _user_lines(error: BaseException | None) -> Iterator[str]:
    frames = (
        reversed(list(traceback.walk_tb(error.__traceback__)))
        if error
        else traceback.walk_stack(sys._getframe())
    )
    for frame, line in frames:
        file = frame.f_code.co_filename
        own = file.startswith(_OWN_FOLDERS) and "models" not in Path(file).parts
        if not own and not file.startswith("<") and is_local("", file):
            yield f"{Path(file).name}:{line}"


def _in_words(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        frames = traceback.walk_tb(error.__traceback__)
        parsing = any(frame.f_globals.get("__name__") == "argparse" for frame, _ in frames)
        advice = ". Give its command line after its name, as in `model.py --size 20`" * parsing
        return f"the model called exit({error.code!r}){advice}"
    if isinstance(error, ImportError) and re.search(r"lib(GL|X11)\b", str(error)):
        return f"{error}. CadQuery needs libGL and libX11: apt-get install libgl1 libx11-6"
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def _install_hooks(source: bytes) -> None:
    """The hooks must be in place before the code runs, but only CAD models may pay for them."""
    if _IMPORTS_CADQUERY.search(source):
        from cqtol.geometry import hooks

        hooks.install()
        if _IMPORTS_VIEWER.search(source):
            hooks.install_viewer()


class SourceFile:
    """A model's Python file and the local modules that it imports. It pickles as its path.

    `arguments` are its command line.
    """

    def __init__(self, path: Path, arguments: tuple[str, ...] = ()) -> None:
        self.path, self.arguments = path, arguments
        self.reads = Reads()
        self._written_on_import: dict[Path, Writer] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return SourceFile, (self.path, self.arguments)

    @cached_property
    def local(self) -> LocalModules:
        if not self.path.is_file():
            near = [path.name for path in self.path.parent.glob("*.py")]
            hint = f" {suggest(self.path.name, near)}" if near else ""
            raise InputError(f"there is no file {self.path}.{hint}")
        return LocalModules(self.path, _install_hooks)

    @contextmanager
    def running(self, watch: Watch | None = None) -> Iterator[None]:
        """As `user_code`, with the file's neighbours importable and the viewers silenced."""
        if watch:
            watch.origin = partial(origin_of_argument, self.local)
        with (
            _ONE_AT_A_TIME,
            self.local.active(),
            _as_its_own_program([str(self.path), *self.arguments]),
            silenced_viewers(),
            self.reads.recording(),
            user_code(self.path.name, [self.path.parent], watch, work_there=True),
        ):
            yield

    def execute(self, name: str | None = None, path: Path | None = None) -> dict[str, Any]:
        """Run the file, or another, as the module `name`. Call it while `running`."""
        path = path or self.path
        name = name or f"cqtol_model_{path.stem}"
        module = ModuleType(name)
        package = self.local.package_of(path) or None
        vars(module).update(editor_names(), __package__=package)
        module.__file__ = str(overlay().scratch(path))
        replaced = sys.modules.get(name)
        sys.modules[name] = module  # dataclasses look their module up
        token = _executing_file.set(True)
        try:
            self.local.execute(path, path.stem, vars(module))
        except _EndOfModel:
            pass
        except SystemExit as ended:
            if ended.code:
                raise
            if watch := current_watch():
                watch.ended_at = tuple(_user_lines(ended))
        finally:
            _executing_file.reset(token)
            del sys.modules[name]
            if replaced:
                sys.modules[name] = replaced
        return vars(module)

    @cached_property
    def namespace(self) -> dict[str, Any]:
        """What the file defines when it is imported."""
        earlier = overlay().changes()
        begin_rebuild()
        try:
            with self.running(Watch()):
                namespace = self.execute()
            self._written_on_import = overlay().changes()
        finally:
            begin_rebuild()
            overlay().hold_all(earlier)
        return namespace

    @contextmanager
    def imported(self, watch: Watch | None = None) -> Iterator[None]:
        """As `running`, for calls into its `namespace`. They see what loading it wrote."""
        overlay().hold_all(self._written_on_import)
        with self.running(watch):
            yield


class Run:
    """One run of a model's file from nothing, with local modules of its own and taps in them."""

    def __init__(self, file: SourceFile, taps: "Taps | None") -> None:
        self.file, self._taps = file, taps
        self._modules: dict[str, ModuleType] = {}
        self._namespaces: dict[Path, dict[str, Any]] = {}
        begin_rebuild()

    @contextmanager
    def running(self, watch: Watch | None = None) -> Iterator[None]:
        local = self.file.local
        with _ONE_AT_A_TIME:
            kept, local.modules, local.taps = (local.modules, local.taps), self._modules, self._taps
            try:
                with self.file.running(watch):
                    yield
            finally:
                local.modules, local.taps = kept

    def namespace(self, path: Path, name: str | None = None) -> dict[str, Any]:
        """What a file defines in this run. Call it while `running`."""
        if path not in self._namespaces:
            self._namespaces[path] = self.file.execute(name, path)
        return self._namespaces[path]


@contextmanager
def _as_its_own_program(command: list[str]) -> Iterator[None]:
    """With its own command line, and with an editor's functions in every module that it imports."""
    arguments, sys.argv = sys.argv, command
    added = {name: each for name, each in editor_names().items() if not hasattr(builtins, name)}
    vars(builtins).update(added)
    try:
        yield
    finally:
        for name in added:
            vars(builtins).pop(name, None)
        sys.argv = arguments


class Source:
    """`file.py:name` or `file.py:Class.method`. Sources of one `SourceFile` load it once."""

    def __init__(self, file: Path | SourceFile, name: str) -> None:
        self.file = file if isinstance(file, SourceFile) else SourceFile(Path(file).resolve())
        self.name = name

    @property
    def path(self) -> Path:
        return self.file.path

    def __str__(self) -> str:
        return f"{self.path.name}:{self.name}"

    def load(self) -> Any:
        return self.look_up(self.file.namespace)

    def function(self) -> Callable[[Any], Any]:
        """The function of this name, which runs in its file's folder."""
        return self.caller(self.file.namespace, self.file.imported)

    def caller(
        self, namespace: dict[str, Any], context: Callable[[], AbstractContextManager[None]]
    ) -> Callable[[Any], Any]:
        """The function of this name, to be called inside `context`."""
        function = self.look_up(namespace)
        if not callable(function):
            raise InputError(f"{self} is not a function")

        def call(argument: Any) -> Any:
            with context():
                return function(argument)

        return call

    def look_up(self, namespace: dict[str, Any]) -> Any:
        first, *others = self.name.split(".")
        if first not in namespace:
            own = [n for n in namespace if not n.startswith("_") and n not in editor_names()]
            raise InputError(f"{self.path.name} defines no {first!r}. {suggest(first, own)}")
        found = namespace[first]
        for name in others:
            if not hasattr(found, name):
                own = [each for each in dir(found) if not each.startswith("_")]
                raise InputError(f"{self}: there is no {name!r}. {suggest(name, own)}")
            found = getattr(found, name)
        return found


def running(
    target: Callable[..., Any] | Source, watch: Watch | None = None
) -> AbstractContextManager[None]:
    """The context in which to call a function, whether it came from a file or was passed live."""
    if isinstance(target, Source):
        return target.file.imported(watch)
    label = getattr(target, "__name__", "the function")
    return user_code(label, _folders_of(getattr(target, "__module__", ""), Path.cwd()), watch)


@lru_cache(maxsize=64)
def _folders_of(module: str, working: Path) -> tuple[Path, ...]:
    """Those of a live function: where it is called, and where it was written."""
    file = getattr(sys.modules.get(module), "__file__", None)
    written = [original(file).resolve().parent] if file and is_local(module, file) else []
    return tuple(dict.fromkeys([original(working), *written]))
