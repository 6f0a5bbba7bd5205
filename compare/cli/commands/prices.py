"""`h2fid prices`."""

from compare.cli.options import Json, PriceOptions, PricesArgument
from compare.cli.terminal import print_json, print_rows, say, warn


def prices(path: PricesArgument = None, *, reading: PriceOptions, json: Json = False) -> None:
    """Show how a price file was read, with each assumption and repair."""
    found = reading.read(path, quietly=True)
    if json:
        print_json(found.summary())
        warn(found.cautions)
        return
    series, minutes = found.series, found.step.total_seconds() / 60
    figures = {"Mean": series.mean(), "Min": series.min(), "Max": series.max()}
    rows = [
        ["Column", found.column],
        ["Steps", f"{len(series):,} of {minutes:g} min ({len(series) * minutes / 60:,g} h)"],
        ["From", series.index[0].isoformat()],
        ["Until", (series.index[-1] + found.step).isoformat()],
        ["Time zone", str(series.index[0].tz)],
        *([name, f"{x:,.2f} {found.currency}/MWh"] for name, x in figures.items()),
    ]
    print_rows(["Source", found.source], rows, labels=2)
    for kind, lines in (("Assumption", found.assumptions), ("Repair", found.repairs)):
        for line in lines:
            if line not in found.cautions:
                say(f"{kind}: {line}")
    warn(found.cautions)
