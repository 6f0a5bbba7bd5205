"""The findings in plain words. Every number in them is one of the summary's."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta

from compare.errortable import heading, number
from compare.metrics import Figures
from compare.report.style import signed
from compare.studytable import span
from compare.tables.text import counted
from compare.verdict import NO_MONEY
from milp.planes import PricePeriod

_HEAT = {"none": "no external heat", "low": "low-T heat", "high": "high-T heat"}

# A phrase, its figure and its format. "$" is the currency. {to} would suggest that a figure rises
# with the hydrogen price, so those that need not have {between}.
_EARNINGS = (
    ("With hydrogen at {to} $/kg", "hydrogen_price", "g"),
    (" the MILP claims {to} $ a day", "claimed_profit_per_day", ",.0f"),
    (", and its schedules really earn {to} $", "realised_profit_per_day", ",.0f"),
)
_HEAT_AND_BREAK_EVEN = (
    (" The heat changes the claim by {between}%.", "heat_gain_percent", "+.1f"),
    (" Claimed break-even is at {to} $/kg.", "break_even_hydrogen_price", ".2f"),
    (" Realised, it is at {to} $/kg.", "realised_break_even_hydrogen_price", ".2f"),
)
_ERRORS = (
    (" The estimation error is {between}%.", "estimation_error_percent", "+.2f"),
    (" Regret is {between}% of the optimum", "regret_percent", ".2f"),
    (" (gap {to}%).", "gap_percent", ".3f"),
)


def heat_label(heat: str) -> str:
    return _HEAT.get(heat, f"heat {heat}")


def in_sample(run: Figures, summary: Figures) -> bool:
    """Whether the planes were tuned on the prices that score them, or on an overlapping period."""
    if not run["tuned_on"]:
        return False
    tuned, scored = (
        PricePeriod(*(period[name] for name in PricePeriod._fields))
        for period in (run["tuned_on"], summary["inputs"]["prices"])
    )
    return tuned.overlaps(scored)


def run_label(run: Figures, runs: Sequence[Figures]) -> str:
    """Such as "4 segments" or "4 segments (4x1 tuned)"; with its name if that is not enough."""
    if "label" in run:  # given among more runs than are left here
        return str(run["label"])
    count, *rest = heading(run, runs).split("\n")
    same = sum(all(x[key] == run[key] for key in ("shape", "fit")) for x in runs)
    rest += [f"run {run['name']}"] * (same > 1)
    return f"{count} ({' '.join(rest)})" if rest else count


def money(summary: Figures, amount: float) -> str:
    digits = ",.2f" if abs(amount) < 100 else ",.0f"
    return f"{signed(number(amount, digits))} {summary['currency']}"


def comparison_subject(summary: Figures) -> str:
    inputs, days = summary["inputs"], summary["days"]
    prices = inputs["prices"]
    source = "synthetic prices" if summary["synthetic"] else prices["source"]
    return (
        f"{summary['plant']}, {heat_label(inputs['heat'])}, hydrogen at "
        f"{inputs['hydrogen_price']:g} {summary['currency']}/kg"
        f"{', as published' * inputs['as_published']}: totals over "
        f"{days:.4g} day{'s' * (days != 1)} of {source} ({_period(prices)})"
    )


def headline(summary: Figures) -> str:
    runs = summary["runs"]
    tuned = any(in_sample(run, summary) for run in runs if run["name"] == summary["sufficient_run"])
    return f"{summary['verdict']}{' That result is in-sample.' * tuned}"


def run_findings(summary: Figures) -> Iterator[tuple[str, str]]:
    """Each run's label, with how wrong it is and what it loses."""

    def amount(run: Figures, error: str) -> str:
        total, share = money(summary, abs(run[error])), run[f"{error}_percent"]
        return total if share is None else f"{abs(share):.2f}% ({total})"

    for run in summary["runs"]:
        error, regret = run["estimation_error"], run["regret"]
        text = "The MILP claims what its schedule really earns."
        if abs(error) >= NO_MONEY:
            text = (
                f"The MILP claims {amount(run, 'estimation_error')} "
                f"{'more' if error > 0 else 'less'} than its schedule really earns."
            )
        if regret is not None and abs(regret) < NO_MONEY:
            text += " The schedule earns as much as the optimum."
        elif regret is not None:
            side = "less" if regret > 0 else "more"
            text += f" The schedule earns {amount(run, 'regret')} {side} than the optimum."
        claimed, made = run["hydrogen_kg"], run["realised_hydrogen_kg"]
        if abs(claimed - made) >= 1:
            text += f" It makes {made:,.0f} kg of hydrogen, against {claimed:,.0f} kg claimed."
        elif not made:
            text += " The plant never produces."
        if violation := run["temperature_violation_k"]:
            text += (
                f" It leaves the temperature limits by {violation:.2f} K, so no plant can run it."
            )
        if in_sample(run, summary):
            text += " These errors are in-sample: the planes were tuned on this period's prices."
        yield run_label(run, summary["runs"]), text


def optimum_sentence(summary: Figures) -> str:
    if not (optimum := summary["optimum"]):
        return "The optimum was skipped, so there is no regret."
    gap = money(summary, optimum["gap"])
    if optimum["gap_percent"] is not None:
        gap = f"{number(optimum['gap_percent'], '.3f')}% ({gap})"
    return (
        f"The optimum earns {money(summary, optimum['profit'])}. No schedule earns more than "
        f"{money(summary, optimum['upper_bound'])}: a gap of {gap}."
    )


def study_subject(summary: Figures) -> str:
    rows, inputs = summary["rows"], summary["inputs"]
    sources = ", ".join(prices["name"] for prices in inputs["prices"])
    published = ", as published" * inputs["as_published"]
    return f"{counted(len(rows), 'case')} of {', '.join(inputs['plants'])} on {sources}{published}"


def study_findings(summary: Figures) -> Iterator[tuple[str, str]]:
    """What each plant earns per heat case and, if it was scored, how wrong each fit is."""
    for label, rows in _groups(summary, lambda row: heat_label(row["heat"])):
        yield label, _fill(_EARNINGS, rows) + "." + _fill(_HEAT_AND_BREAK_EVEN, rows)
    if not summary["scored"]:
        return
    for label, rows in _groups(summary, planes_label):
        text = _fill(_ERRORS, rows)
        if idle := sum(row["estimation_error_percent"] is None for row in rows):
            text += f" In {counted(idle, 'case')} profit is too near zero for percentages."
        if broken := sum(bool(row["temperature_violation_k"]) for row in rows):
            text += f" The temperature leaves its limits in {counted(broken, 'case')}."
        yield label, text.lstrip()


def planes_label(row: Figures) -> str:
    """Tuning chooses a shape per case, so only its count is named."""
    shape = "" if row["fit"] == "tuned" else f"{row['shape']} "
    return f"{counted(row['segments'], 'segment')} ({shape}{row['fit']})"


def _period(prices: Figures) -> str:
    first, end = (datetime.fromisoformat(prices[key]) for key in ("start_local", "end_local"))
    return " to ".join(dict.fromkeys(f"{x:%Y-%m-%d}" for x in (first, end - timedelta(seconds=1))))


def _groups(
    summary: Figures, describe: Callable[[Figures], str]
) -> Iterator[tuple[str, list[Figures]]]:
    groups: dict[tuple[str, str, str], list[Figures]] = {}
    for row in summary["rows"]:
        groups.setdefault((row["plant"], row["prices"], describe(row)), []).append(row)
    for (plant, prices, words), rows in groups.items():
        yield f"{plant}{f' on {prices}' * (len(summary['inputs']['prices']) > 1)}, {words}", rows


def _fill(phrases: Sequence[tuple[str, str, str]], rows: Sequence[Figures]) -> str:
    """Each phrase whose figure some row has, with that figure's range."""
    text = ""
    for phrase, key, digits in phrases:
        cells = [row.get(key) for row in rows]
        values = [x for cell in cells for x in (cell if isinstance(cell, list) else [cell])]
        if known := [x for x in values if x is not None]:
            ends = signed(span([min(known), max(known)], digits))
            between = "between " + ends.replace(" to ", " and ") if " to " in ends else ends
            text += phrase.format(to=ends, between=between)
    return text.replace("$", rows[0]["currency"])
