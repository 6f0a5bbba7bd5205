"""`h2fid prices`."""

from compare.cli.options import Json, PriceOptions, PricesArgument
from compare.cli.terminal import print_json, print_table, say, warn


def prices(path: PricesArgument = None, *, reading: PriceOptions, json: Json = False) -> None:
    """Show how a price file was read, with each assumption and repair."""
    summary = reading.read(path, quietly=True).summary()
    if json:
        print_json(summary)
        warn(summary["warnings"])
        return
    unit = f"{summary['currency']}/MWh"
    rows = [
        ["Column", summary["column"]],
        [
            "Steps",
            f"{summary['steps']:,} of {summary['step_minutes']:g} min ({summary['hours']:,g} h)",
        ],
        ["From", summary["start_local"]],
        ["Until", summary["end_local"]],
        ["Time zone", summary["timezone"]],
        *([name.capitalize(), f"{summary[name]:,.2f} {unit}"] for name in ("mean", "min", "max")),
    ]
    print_table(["Source", summary["source"]], [rows], labels=2)
    for kind in ("assumption", "repair"):
        for line in summary[f"{kind}s"]:
            if line not in summary["warnings"]:
                say(f"{kind.capitalize()}: {line}")
    warn(summary["warnings"])
