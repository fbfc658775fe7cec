"""Finds declarations: in our own packages, in installed packages, and in a user's own files.

A plugin is a module that defines ``KIND``, ``ANALYSIS`` or both. Only the caller names the files.
A study file or a cube never does, so neither can make code run.
"""

import hashlib
import importlib
import linecache
import os
import pkgutil
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.parsing.text import read_bytes

ENTRY_POINT_GROUP = "quakecube.plugins"
# One file, or several.
PluginFiles = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None

_DECLARATIONS = ("KIND", "ANALYSIS")
_MOST_BYTES = 1_000_000
_loading = threading.RLock()


def declared(package: str, attribute: str) -> list[Any]:
    """``attribute`` of each module of the package that has it, in order of module name."""
    listed = pkgutil.iter_modules(importlib.import_module(package).__path__)
    modules = [importlib.import_module(f"{package}.{module.name}") for module in listed]
    return [getattr(module, attribute) for module in modules if hasattr(module, attribute)]


@dataclass(frozen=True)
class Plugin:
    """All that a worker needs to load a plugin. A file travels as its source."""

    origin: str  # the path of a file, or the name of an installed module
    digest: str  # of the source
    source: bytes | None = field(default=None, repr=False)  # of a file

    @property
    def name(self) -> str:
        return self.origin if self.source is None else Path(self.origin).name

    def declarations(self, attribute: str) -> list[Any]:
        """What the module has as ``KIND`` or ``ANALYSIS``, which may be a list."""
        value = getattr(self.load(), attribute, [])
        return list(value) if isinstance(value, list | tuple) else [value]

    def load(self) -> ModuleType:
        """The module. Its code runs once in each process."""
        with _loading:
            if self.source is not None:
                return _run_source(self)
            module, digest = _import_installed(self.origin)
        if digest != self.digest:
            raise InputError(
                f"the plugin {self.name} has other code here; install the same version"
            )
        return module

    def guard(self, part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """Wrap a function of the plugin, so that a fault in it gives a message with its line."""

        def call(*arguments: Any) -> Any:
            try:
                return function(*arguments)
            except InputError:
                raise
            except Exception as error:
                place = f"{self.origin}{line_of(error, str(self.load().__file__))}"
                cause = f"{type(error).__name__}: {error}"
                raise InputError(f"{place}: {part} failed ({cause})") from error

        return call


_files_in_use: ContextVar[tuple[Plugin, ...]] = ContextVar("plugin_files", default=())


@contextmanager
def using_plugins(files: PluginFiles) -> Iterator[None]:
    """Inside this context, the kinds and analyses of these files are known."""
    paths: list[Any] = list(files or ()) if isinstance(files, list | tuple | None) else [files]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"plugins: give the path of a Python file, or a list, not {files!r:.60}")
    plugins = (*_files_in_use.get(), *(_read_file(Path(path)) for path in paths))
    token = _files_in_use.set(tuple({plugin.digest: plugin for plugin in plugins}.values()))
    try:
        yield
    finally:
        _files_in_use.reset(token)


def plugin_declarations(
    attribute: str, wanted: type, built_in: Iterable[str]
) -> dict[str, tuple[Any, Plugin]]:
    """By name, each declaration and its plugin. A file takes the place of an installed one."""
    ours = {name.casefold() for name in built_in}
    installed: dict[str, tuple[Any, Plugin]] = {}
    for plugin in installed_plugins():
        try:
            installed |= _checked_declarations(plugin, attribute, wanted, ours, installed)
        except InputError as error:
            _warn_of_broken(error)
    from_files: dict[str, tuple[Any, Plugin]] = {}
    for plugin in _files_in_use.get():
        from_files |= _checked_declarations(plugin, attribute, wanted, ours, from_files)
    return installed | from_files


def _checked_declarations(
    plugin: Plugin,
    attribute: str,
    wanted: type,
    ours: set[str],
    others: dict[str, tuple[Any, Plugin]],
) -> dict[str, tuple[Any, Plugin]]:
    own: dict[str, tuple[Any, Plugin]] = {}
    for declaration in plugin.declarations(attribute):
        name = getattr(declaration, "name", None)
        if not isinstance(declaration, wanted):
            problem = f"{attribute} must be a quakecube.{wanted.__name__}, or a list of them"
        elif not (isinstance(name, str) and name.isidentifier()):
            problem = f"the name {name!r:.60} must be one word of letters, digits and _"
        elif name.casefold() in ours:
            problem = f"'{name}' is built into quakecube; choose another name"
        elif name in others or name in own:
            problem = f"'{name}' is also defined by {(others | own)[name][1].name}; rename one"
        else:
            own[name] = declaration, plugin
            continue
        raise InputError(f"{plugin.origin}: {problem}")
    return own


@cache
def installed_plugins() -> tuple[Plugin, ...]:
    """Load the installed plugins. A broken one gives a warning, and the others still work."""
    from importlib.metadata import entry_points

    plugins = []
    for name in sorted({point.module for point in entry_points(group=ENTRY_POINT_GROUP)}):
        try:
            plugins.append(Plugin(name, _import_installed(name)[1]))
        except InputError as error:
            _warn_of_broken(error)
    return tuple(plugins)


def _warn_of_broken(error: InputError) -> None:
    warnings.warn(f"an installed plugin is left out: {error}", QuakecubeWarning, stacklevel=3)


@cache
def _import_installed(name: str) -> tuple[ModuleType, str]:
    """The module, and the digest of all Python files of its package as they were on import."""
    with _explaining_failure(name):
        module = importlib.import_module(name)
    parts = name.split(".")
    parents = (sys.modules[".".join(parts[: count + 1])] for count in range(len(parts)))
    # A namespace package has no file, and other distributions share it.
    top = next((one for one in parents if getattr(one, "__file__", None)), None)
    if top is None:
        raise InputError(f"{name}: the plugin has no source file; name a module in the entry point")
    file = Path(str(top.__file__))
    files = file.parent.rglob("*.py") if hasattr(top, "__path__") else [file]
    return module, _digest(one.read_bytes() for one in sorted(files, key=Path.as_posix))


def _read_file(path: Path) -> Plugin:
    source = read_bytes(path.expanduser(), _MOST_BYTES)
    plugin = Plugin(str(path.expanduser().absolute()), _digest([source]), source)
    if not any(map(plugin.declarations, _DECLARATIONS)):
        raise InputError(
            f"{path}: the file is not a plugin; define KIND = quakecube.Kind(…) "
            "or ANALYSIS = quakecube.Analysis(…) in it"
        )
    return plugin


def _digest(sources: Iterable[bytes]) -> str:
    total = hashlib.sha256()
    for source in sources:
        total.update(hashlib.sha256(source.replace(b"\r\n", b"\n")).digest())
    return total.hexdigest()


def _run_source(plugin: Plugin) -> ModuleType:
    """Run the source that the digest was made from, even if the file has changed since."""
    assert plugin.source is not None
    name = f"quakecube_plugin_{plugin.digest[:16]}"
    if name in sys.modules:
        return sys.modules[name]
    module = ModuleType(name)
    module.__file__ = plugin.origin
    linecache.checkcache(plugin.origin)
    sys.modules[name] = module
    try:
        with _explaining_failure(plugin.origin):
            exec(compile(plugin.source, plugin.origin, "exec"), module.__dict__)
    except BaseException:
        del sys.modules[name]
        raise
    return module


@contextmanager
def _explaining_failure(origin: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        cure = ""
        if isinstance(error, ModuleNotFoundError):
            cure = "; install it. A plugin of several files must be an installed package"
        place = f"{origin}{line_of(error, origin)}"
        raise InputError(
            f"{place}: the plugin cannot be loaded ({type(error).__name__}: {error}){cure}"
        ) from error


def line_of(error: BaseException, file: str) -> str:
    """', line 12' for the last line of this file that the error passed; or else nothing."""
    lines = [
        one.lineno for one in traceback.extract_tb(error.__traceback__) if one.filename == file
    ]
    return f", line {lines[-1]}" if lines else ""
