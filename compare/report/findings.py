"""The findings in plain words. Every number in them is one of the summary's."""

from collections.abc import Iterator, Sequence

from compare.errortable import heading, number
from compare.metrics import Figures
from compare.report.style import signed
from compare.tables.text import counted

_NO_MONEY = 0.005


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
    prices = "synthetic prices" if summary["synthetic"] else inputs["prices"]["source"]
    return (
        f"{summary['plant']}, heat {inputs['heat']}, hydrogen at {inputs['hydrogen_price']:g} "
        f"{summary['currency']}/kg{', as published' * inputs['as_published']}: totals over "
        f"{days:.4g} day{'s' * (days != 1)} of {prices}"
    )


def run_findings(summary: Figures) -> Iterator[tuple[str, str]]:
    """Each run's label, with how wrong it is and what it loses."""

    def amount(run: Figures, error: str) -> str:
        total, share = money(summary, abs(run[error])), run[f"{error}_percent"]
        return total if share is None else f"{abs(share):.2f}% ({total})"

    for run in summary["runs"]:
        error, regret = run["estimation_error"], run["regret"]
        text = "The MILP claims what its schedule really earns."
        if abs(error) >= _NO_MONEY:
            text = (
                f"The MILP claims {amount(run, 'estimation_error')} "
                f"{'more' if error > 0 else 'less'} than its schedule really earns."
            )
        if regret is not None and abs(regret) < _NO_MONEY:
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
    """For each plant on each price file, the range of each figure over its cases."""
    groups: dict[tuple[str, str], list[Figures]] = {}
    for row in summary["rows"]:
        groups.setdefault((row["plant"], row["prices"]), []).append(row)
    for (plant, prices), rows in groups.items():
        currency = rows[0]["currency"]
        heated = [row for row in rows if row["heat"] != "none"]
        sentences = (
            ("Hydrogen at {} $/kg gives", rows, "hydrogen_price", "g"),
            ("a claimed profit of {} $ a day.", rows, "claimed_profit_per_day", ",.0f"),
            ("External heat changes it by {}%.", heated, "heat_gain_percent", "+.1f"),
            ("By that claim it breaks even at {} $/kg.", rows, "break_even_hydrogen_price", ".2f"),
            ("The estimation error is {}%.", rows, "estimation_error_percent", "+.2f"),
            ("Regret is {}% of the optimum", rows, "regret_percent", ".2f"),
            ("(gap {}%).", rows, "gap_percent", ".3f"),
        )
        parts = [
            text.replace("{}", span).replace("$", currency)
            for text, among, key, digits in sentences
            if (span := _span(among, key, digits))
        ]
        if broken := sum(bool(row.get("temperature_violation_k")) for row in rows):
            parts.append(f"The temperature leaves its limits in {counted(broken, 'case')}.")
        yield (
            plant if len(summary["inputs"]["prices"]) == 1 else f"{plant} on {prices}",
            " ".join(parts),
        )


def _span(rows: Sequence[Figures], key: str, digits: str) -> str:
    cells = [row.get(key) for row in rows]
    values = [x for cell in cells for x in (cell if isinstance(cell, list) else [cell])]
    known = [x for x in values if x is not None]
    ends = (min(known), max(known)) if known else ()
    return " to ".join(dict.fromkeys(signed(number(end, digits)) for end in ends))
