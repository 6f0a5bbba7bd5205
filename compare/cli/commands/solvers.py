"""`h2fid solvers`."""

from compare.cli import options
from compare.cli.terminal import print_json, print_rows, say
from fidelity.support.errors import SolverError


def solvers(ipopt: options.Ipopt = "auto", json: options.Json = False) -> None:
    """Show which solvers work here, each proved on a tiny problem."""
    from compare.analysis.solver_survey import survey

    found = survey(ipopt)
    if json:
        print_json(found.to_json())
    else:
        rows = [[x.name, "yes" if x.works else "no", x.detail] for x in found.solvers]
        print_rows(["Solver", "Works", "Detail"], rows, labels=3)
        say(f"--ipopt {ipopt} uses: {found.ipopt or 'none'}")
    if found.failed:
        raise SolverError(f"These do not work: {', '.join(found.failed)}. Reinstall h2fid.")
