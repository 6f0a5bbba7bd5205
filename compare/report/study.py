"""The report of a study."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from compare.analysis.figures.json_figures import Figures
from compare.analysis.studies.rows import describe
from compare.reading.tables.text import counted
from compare.report.content import Page, Section, picture_of
from compare.report.plots import study as studyplots
from compare.report.saved import SavedRun
from compare.writing.tables.study_table import is_starred, span
from compare.writing.wording import heat_label, signed

_MOST_STUDY_PANELS = 12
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


def study_page(saved: SavedRun) -> Page:
    summary = saved.summary
    failures = [f"{describe(x)} ({x['task']}): {x['error']}" for x in summary["failures"]]
    notes = [x if x.startswith(k) else f"{k}: {x}" for k, x in summary["plant_notes"].items()]
    claims = "These are the MILP's claims. Add --score to test them on the nonlinear physics."
    return Page(
        "Profit, heat and break-even",
        study_subject(summary),
        headline=f"The study is incomplete: {counted(len(failures), 'failure')}." * bool(failures),
        closing=claims * (not summary["scored"]),
        findings=list(study_findings(summary)),
        failures=failures,
        notes=notes,
        sections=study_sections(saved),
    )


def study_sections(saved: SavedRun) -> list[Section]:
    panels = studyplots.panels(saved.summary["rows"])
    profits, gains = [], []
    for at, where in enumerate(panels[:_MOST_STUDY_PANELS], start=1):
        caption = f"{where['plant']} on {where['prices']}, {planes_label(where)}."
        plot = partial(studyplots.plot_break_even, result=saved, **where)
        profits.append(picture_of(f"break-even-{at}", caption, plot))
        if studyplots.heated(studyplots.matching(saved.summary["rows"], where)):
            plot = partial(studyplots.plot_heat_gain, result=saved, **where)
            gains.append(picture_of(f"heat-gain-{at}", caption, plot))
    text = (
        "The plant pays where its profit is above the required profit: the annuity on the "
        "investment, a band if the stack's life is a range. Straight lines join the cases. A "
        "break-even price is found by dispatching again, so it need not lie where they cross. The "
        "claimed one is marked, if it is within the axis."
    )
    if len(panels) > len(profits):
        text += f" These are the first {len(profits)} of {len(panels)} figures; the API draws any."
    sections = [
        Section("Profit and break-even", text, profits, is_open=True),
        Section("The gain from heat", "Against the same case without external heat.", gains),
    ]
    return [section for section in sections if section.pictures]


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
    return "" if row.get("plant_kind") == "curve" else heat_label(row["heat"])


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
