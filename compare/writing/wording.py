"""The words for a summary's subject, runs and amounts, shared by the terminal and the report."""

from collections.abc import Mapping, Sequence
from typing import Any

from compare.reading.tables.text import counted
from compare.writing.command_line import local_days
from milp.fits.linearisation import PricePeriod

Summary = Mapping[str, Any]
"""A document with its `stamp`, as summary.json holds it."""

MISSING = "–"

_HEAT = {"none": "no external heat", "low": "low-T heat", "high": "high-T heat"}
_ACCOUNTS = (
    *("hydrogen_kg", "electricity_mwh", "external_heat_mwh", "efficiency_percent"),
    *("delivered_kg", "shortfall_kg", "vented_kg", "import_mwh", "export_mwh", "curtailed_mwh"),
    *("site_cash_flow", "cold_starts", "cold_restarts"),
)


def number(value: float | None, style: str) -> str:
    """Formatted, and without a sign if it rounds to zero."""
    if value is None:
        return MISSING
    text = format(value, style)
    return text if text.strip("+-0.,") else text.lstrip("+-")


def runs_of(summary: Summary) -> list[dict[str, Any]]:
    """Each of `fit`'s fits is a run. So is a score, whose plain accounts are the realised ones."""
    if summary.get("command") == "fit":
        counts = [fit["segments"] for fit in summary["fits"]]
        return [
            fit | {"name": f"{count}{f'-{at}' * (counts.count(count) > 1)}"}
            for at, (fit, count) in enumerate(zip(summary["fits"], counts, strict=True), start=1)
        ]
    if summary.get("command") != "score":
        return list(summary.get("runs", ()))
    run = {key: x for key, x in summary.items() if key not in _ACCOUNTS}
    run |= {f"realised_{key}": summary[key] for key in _ACCOUNTS if key in summary}
    name = summary.get("name") or (summary["inputs"].get("schedule") or {}).get("source")
    return [run | {"name": name or "schedule", "hydrogen_kg": summary.get("claimed_hydrogen_kg")}]


def has_stack(summary: Summary) -> bool:
    return bool(summary.get("plant_kind", "stack") == "stack")


def is_curve(run: Summary) -> bool:
    return bool(run.get("curve"))


def subject(summary: Summary) -> str:
    """Such as "pem (15 MW), no external heat, hydrogen at 3.5 EUR/kg: totals over 7 days ..."."""
    inputs, days = summary["inputs"], summary["days"]
    source = (
        "synthetic prices" if summary["synthetic"] else f"prices from {inputs['prices']['source']}"
    )
    period = " to ".join(dict.fromkeys(local_days(inputs["prices"])))
    parts = [
        sized_plant(summary) + " on a site" * bool(summary.get("site")),
        heat_label(inputs["heat"]) * has_stack(summary),
        f"hydrogen at {inputs['hydrogen_price']:g} {summary['currency']}/kg",
        "as published" * inputs["as_published"],
    ]
    totals = "totals over " * (summary["command"] != "recommend")
    length = f"{days:.4g} day{'s' * (days != 1)}"
    return f"{', '.join(filter(None, parts))}: {totals}{length} of {source} ({period})"


def sized_plant(summary: Summary) -> str:
    size = summary.get("rated_power_mw")
    return (
        summary["plant"] if size is None else f"{summary['plant']} ({float(f'{size:.4g}'):,g} MW)"
    )


def heat_label(heat: str) -> str:
    return _HEAT.get(heat, f"heat {heat}")


def heading(run: Summary, runs: Sequence[Summary]) -> str:
    """The count, and below it the shape and the fit unless all runs are alike in those."""
    if "segments" not in run:
        return str(run["name"])
    lines = [counted(run["segments"], "segment")]
    if len({x["fit"] for x in runs}) > 1 or any(len(set(_bands(x))) > 1 for x in runs):
        lines += [run["shape"]] * bool(_bands(run)) + [run["fit"]]
    if sum(all(x[key] == run[key] for key in ("segments", "shape", "fit")) for x in runs) > 1:
        lines.append(f"run {run['name']}")
    return "\n".join(lines)


def run_label(run: Summary, runs: Sequence[Summary]) -> str:
    """Such as "4 segments" or "4 segments (4x1 tuned)"."""
    if "label" in run:  # given among more runs than are left here
        return str(run["label"])
    first, *rest = heading(run, runs).split("\n")
    return f"{first} ({' '.join(rest)})" if rest else first


def candidate_kind(candidate: Summary, candidates: Sequence[Summary]) -> str:
    """All but the count, such as "tuned, exact step, 12h ahead". A shared window is left out."""
    parts = [
        candidate["fit"],
        "exact step" * (candidate["thermal_step"] == "exact"),
        f"window {candidate['window']}" * (len({x["window"] for x in candidates}) > 1),
        f"{candidate['lookahead']} ahead" * bool(candidate["lookahead"]),
    ]
    return ", ".join(filter(None, parts))


def in_sample(run: Summary, summary: Summary) -> bool:
    """Whether the fit was tuned on the prices that score it, or on an overlapping period."""
    if not run.get("tuned_on"):
        return False
    tuned, scored = (
        PricePeriod(*(period[name] for name in PricePeriod._fields))
        for period in (run["tuned_on"], summary["inputs"]["prices"])
    )
    return tuned.overlaps(scored)


def money(summary: Summary, amount: float) -> str:
    digits = ",.2f" if abs(amount) < 100 else ",.0f"
    return f"{signed(number(amount, digits))} {summary['currency']}"


def gap_text(summary: Summary) -> str:
    optimum = summary["optimum"]
    if optimum["gap_percent"] is None:
        return f"gap {number(optimum['gap'], ',.2f')} {summary['currency']}"
    return f"gap {number(optimum['gap_percent'], '.3f')}%"


def signed(text: str) -> str:
    """With a true minus sign."""
    return text.replace("-", "−")


def _bands(run: Summary) -> list[str]:
    """Of current and of temperature; none for a curve."""
    bands: list[str] = run["shape"].split("x")
    return bands if len(bands) == 2 else []
