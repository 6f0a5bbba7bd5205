"""The `h2fid` command. Heavy imports wait until a command needs them, so `--help` is quick."""

import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from compare.cli.commands.calibrate import calibrate
from compare.cli.commands.compare import compare
from compare.cli.commands.details import details
from compare.cli.commands.dispatch import dispatch
from compare.cli.commands.export import export
from compare.cli.commands.fit import fit
from compare.cli.commands.optimum import optimum
from compare.cli.commands.plant import plant
from compare.cli.commands.prices import prices
from compare.cli.commands.recommend import recommend
from compare.cli.commands.report import report
from compare.cli.commands.score import score
from compare.cli.commands.site import site
from compare.cli.commands.solvers import solvers
from compare.cli.commands.study import study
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
for command in (
    compare,
    recommend,
    details,
    fit,
    dispatch,
    score,
    optimum,
    study,
    export,
    calibrate,
    report,
    prices,
    plant,
    site,
    solvers,
):
    app.command()(with_groups(command))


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
