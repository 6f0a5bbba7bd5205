"""The findings in plain words. Every number in them is one of the summary's."""

from collections.abc import Callable, Iterator, Sequence

from compare.analysis.figures.json_figures import Figures
from compare.analysis.figures.verdict import NO_MONEY
from compare.reading.tables.text import counted
from compare.writing.tables.study_table import is_starred, span
from compare.writing.wording import (
    has_stack,
    heat_label,
    in_sample,
    money,
    number,
    run_label,
    runs_of,
    signed,
)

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


def headline(summary: Figures) -> str:
    """The verdict without its advice."""
    enough = [run for run in summary["runs"] if run["name"] == summary["sufficient_run"]]
    tuned = any(in_sample(run, summary) for run in enough)
    return str(summary["verdict"].partition("\n")[0]) + " That result is in-sample." * tuned


def run_findings(summary: Figures) -> Iterator[tuple[str, str]]:
    """Each run's label, with how wrong it is and what it loses."""
    runs = runs_of(summary)
    for run in runs:
        yield run_label(run, runs), " ".join(_sentences(run, summary))


def _sentences(run: Figures, summary: Figures) -> Iterator[str]:
    def amount(error: str) -> str:
        total, share = money(summary, abs(run[error])), run.get(f"{error}_percent")
        return total if share is None else f"{abs(share):.2f}% ({total})"

    error, regret = run["estimation_error"], run.get("regret")
    who, whose = ("The file", "the") if summary["command"] == "score" else ("The MILP", "its")
    if error is not None and abs(error) < NO_MONEY:
        yield f"{who} claims what {whose} schedule really earns."
    elif error is not None:
        side = "more" if error > 0 else "less"
        excess = f"{amount('estimation_error')} {side}"
        yield f"{who} claims {excess} than {whose} schedule really earns."
    if regret is not None and abs(regret) < NO_MONEY:
        yield "The schedule earns as much as the optimum."
    elif regret is not None:
        side = "less" if regret > 0 else "more"
        yield f"The schedule earns {amount('regret')} {side} than the optimum."
    claimed, made = run["hydrogen_kg"], run["realised_hydrogen_kg"]
    if claimed is not None and abs(claimed - made) >= 1:
        yield f"It makes {made:,.0f} kg of hydrogen, against {claimed:,.0f} kg claimed."
    elif not made:
        yield "The plant never produces."
    if (short := run.get("realised_shortfall_kg") or 0) >= 1:
        yield f"It falls {short:,.0f} kg short of the demand."
    if violation := run["temperature_violation_k"]:
        yield f"It leaves the temperature limits by {violation:.2f} K, so no plant can run it."
    if in_sample(run, summary):
        yield "These errors are in-sample: the fit was tuned on this period's prices."


def optimum_sentence(summary: Figures) -> str:
    if not (optimum := summary.get("optimum")):
        return "The optimum was skipped, so there is no regret."
    gap = money(summary, optimum["gap"])
    if optimum["gap_percent"] is not None:
        gap = f"{number(optimum['gap_percent'], '.3f')}% ({gap})"
    return (
        "The optimum, the best schedule found on the true plant, earns "
        f"{money(summary, optimum['profit'])}. "
        f"No schedule earns more than {money(summary, optimum['upper_bound'])}: a gap of {gap}."
    )


def study_subject(summary: Figures) -> str:
    rows, inputs = summary["rows"], summary["inputs"]
    sources = ", ".join(prices["name"] for prices in inputs["prices"])
    published = ", as published" * inputs["as_published"]
    return f"{counted(len(rows), 'case')} of {', '.join(inputs['plants'])} on {sources}{published}"


def study_findings(summary: Figures) -> Iterator[tuple[str, str]]:
    """What each plant earns per heat case and, if it was scored, how wrong each fit is."""
    for label, rows in _groups(summary, _heat_of):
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
    shape = f"{row['shape']} " if row["fit"] != "tuned" and "x" in row["shape"] else ""
    loads = f" at {row['breakpoints']}%" if row.get("breakpoints") else ""
    return f"{counted(row['segments'], 'segment')} ({shape}{row['fit']}{loads})"


def _heat_of(row: Figures) -> str:
    return heat_label(row["heat"]) * has_stack(row)


def _groups(
    summary: Figures, describe: Callable[[Figures], str]
) -> Iterator[tuple[str, list[Figures]]]:
    groups: dict[tuple[str, str, str], list[Figures]] = {}
    for row in summary["rows"]:
        groups.setdefault((row["plant"], row["prices"], describe(row)), []).append(row)
    for (plant, prices, words), rows in groups.items():
        where = f" on {prices}" * (len(summary["inputs"]["prices"]) > 1)
        yield ", ".join(filter(None, [plant + where, words])), rows


def _fill(phrases: Sequence[tuple[str, str, str]], rows: Sequence[Figures]) -> str:
    """Each phrase whose figure some row has, with that figure's range."""
    text = ""
    for phrase, key, digits in phrases:
        cells = [row.get(key) for row in rows]
        values = [x for cell in cells for x in (cell if isinstance(cell, list) else [cell])]
        if known := [x for x in values if x is not None]:
            ends = signed(span([min(known), max(known)], digits))
            between = "between " + ends.replace(" to ", " and ") if " to " in ends else ends
            star = "*" * any(is_starred(row, key) for row in rows)
            text += phrase.format(to=star + ends, between=star + between)
    return text.replace("$", rows[0]["currency"])
