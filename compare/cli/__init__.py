"""The `h2fid` command. Heavy imports wait until a command needs them, so `--help` is quick."""

import os
import signal
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from compare.cli import commands
from compare.cli.options import with_groups
from compare.cli.terminal import complain
from compare.writing.command_line import as_typed
from compare.writing.standard_output import checked_output
from fidelity.support.errors import InputError, InputWarning, SolverError
from fidelity.support.interrupts import interruptible
from fidelity.support.shadowing import shadowing
from fidelity.support.worker import collect_garbage_rarely

app = typer.Typer(
    help="Measure what a linearised electrolyser model costs on the full nonlinear physics.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for name in commands.__all__:
    app.command()(with_groups(getattr(import_module(f"{commands.__name__}.{name}"), name)))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"h2fid {version('h2fid')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", metavar="", callback=_print_version, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Exit status: 0 done, 2 bad input, 1 any other failure, 130 interrupted."""
    collect_garbage_rarely()
    # The matrices are tiny; threads in the linear algebra would only fight the workers for cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    warnings.simplefilter("ignore", InputWarning)  # Each command prints these itself.
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell may have it ignored.
    try:
        if message := shadowing():
            raise InputError(message)
        with interruptible(), checked_output(), as_typed(sys.argv[1:]):
            app()
    except KeyboardInterrupt:
        complain("Interrupted", "nothing was left half-written.")
        sys.exit(130)
    except (InputError, SolverError, OSError, MemoryError) as error:
        complain("Error", str(error) or type(error).__name__)
        sys.exit(2 if isinstance(error, InputError) else 1)
