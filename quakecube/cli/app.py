"""The ``quakecube`` command. A module of ``commands`` that defines ``command`` is one
of its subcommands; each imports what it needs only when it runs, so that ``--help`` is quick."""

import gc
import io
import os
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

import quakecube
from quakecube.cli.options import Process
from quakecube.studies.errors import NO_ROOM, InputError, Interrupted, RunError
from quakecube.studies.garbage import collect_garbage_rarely
from quakecube.studies.plugins import declared


def _version(asked: bool) -> None:
    if asked:
        print(f"quakecube {quakecube.__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Parametric earthquake response studies.

    To try one: quakecube run rd

    For the options of a command: quakecube COMMAND --help
    """


def make_app() -> typer.Typer:
    app = typer.Typer(
        callback=_top,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for command in declared("quakecube.cli.commands", "command"):
        app.command(command.__module__.rpartition(".")[2])(command)
    return app


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0, with 2 after a user's mistake, with 130 after Ctrl-C, or else with 1.

    With no ``arguments``, it reads the command line and changes settings of the whole process.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows code page has no γ or ², and that must not end a run.
            stream.reconfigure(errors="backslashreplace")
    owns_process = arguments is None
    if owns_process:
        _set_up_process()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            make_app()(arguments, prog_name="quakecube", obj=Process(is_ours=owns_process))
        except (Interrupted, RunError) as error:
            failed = isinstance(error, RunError)
            print(f"error: {error}" if failed else error, file=sys.stderr, flush=True)
            # ``sys.exit`` would wait for threads that are in the middle of a block.
            leave = os._exit if owns_process else sys.exit
            leave(1 if failed else 130)
        except Exception as error:
            if not isinstance(error, InputError | OSError | quakecube.BackendError):
                raise
            print(f"error: {error}", file=sys.stderr)
            sys.exit(1 if isinstance(error, OSError) and error.errno in NO_ROOM else 2)
        finally:
            if owns_process:
                # At exit, Python then skips its search for garbage among the imported objects.
                gc.freeze()


def _set_up_process() -> None:
    # We start our own threads, and BLAS would take long to start more.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    collect_garbage_rarely()
    # A queue ends a job with SIGTERM: cancel our own jobs and release the folder, as on Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
