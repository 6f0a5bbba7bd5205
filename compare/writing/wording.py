"""The words for a document's subject and amounts, shared by the terminal and the report."""

from collections.abc import Iterable, Iterator, Sequence

from compare.analysis.figures.accounts import OptimumFigures
from compare.analysis.figures.documents import ScenarioDocument, ScoredDocument
from compare.analysis.figures.inputs import Inputs
from compare.analysis.figures.recommendation import CandidateFigures
from compare.analysis.figures.run_figures import PlanFigures
from fidelity.market.details import LP, in_words

MISSING = "–"

_HEAT = {"none": "no external heat", "low": "low-T heat", "high": "high-T heat"}


def number(value: float | Sequence[float] | None, style: str) -> str:
    """Formatted, and without a sign if it rounds to zero. Two values are an interval."""
    if value is None:
        return MISSING
    if isinstance(value, Sequence):
        return " to ".join(dict.fromkeys(number(end, style) for end in value))
    text = format(value, style)
    return text if text.strip("+-0.,") else text.lstrip("+-")


def plain(value: object) -> str:
    """An input as the user would type it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(plain, value)) or "none"
    if isinstance(value, dict):
        return "a fit of its own (in summary.json)"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else str(value)


def percent_with(percent: float | Sequence[float], interval: Sequence[float] | None) -> str:
    """Such as "0.83% (90% interval: 0.71 to 0.96)"."""
    sure = f" (90% interval: {number(interval, '.2f')})" if interval else ""
    return f"{number(percent, '.2f')}%{sure}"


def subject(document: ScenarioDocument) -> str:
    """Such as "pem (15 MW), no external heat, hydrogen at 3.5 EUR/kg: 7 days of ..."."""
    inputs, days = document.inputs, document.days
    plant = sized_plant(document.plant, document.rated_power_mw)
    price = f"{inputs.hydrogen_price:g}"
    if inputs.hydrogen_price_sha256:
        price = f"a mean of {inputs.hydrogen_price:.4g}"
    parts = [
        f"{plant} on a site" if document.site else plant,
        heat_label(inputs.heat) if document.has_stack else "",
        f"hydrogen at {price} {document.currency}/kg",
        *conditions(inputs),
    ]
    if isinstance(document, ScoredDocument):
        parts.append(held(run.hold for run in document.runs))
    source = "synthetic prices" if document.synthetic else f"prices from {inputs.prices.source}"
    period = " to ".join(dict.fromkeys(inputs.prices.local_days))
    length = f"{days:.4g} {'day' if days == 1 else 'days'}"
    totals = "" if document.command == "recommend" else "totals over "
    return f"{', '.join(filter(None, parts))}: {totals}{length} of {source} ({period})"


def conditions(inputs: Inputs) -> Iterator[str]:
    """What sets a run apart from a plain one."""
    if inputs.as_published:
        yield "as published"
    if inputs.without:
        yield f"modelled without {in_words(inputs.without)}"
    if name := inputs.forecast:
        which = "naive forecast" if name == "naive" else f"forecast {name}"
        yield f"planned on the {which}"
    if inputs.constrain:
        yield f"limited by {inputs.constrain.name}"


def held(holds: Iterable[str | None]) -> str:
    """What some scores hold. Where only some keep the states too, all hold the power."""
    names = dict.fromkeys(hold or "current" for hold in holds)
    if "power" in names:
        names.pop("power-only", None)
    return f"{' or '.join(names)} held"


def sized_plant(name: str, size_mw: float | None) -> str:
    return name if size_mw is None else f"{name} ({float(f'{size_mw:.4g}'):,g} MW)"


def heat_label(heat: str) -> str:
    return _HEAT.get(heat, f"heat {heat}")


def candidate_kind(candidate: CandidateFigures, candidates: Sequence[CandidateFigures]) -> str:
    """All but the count, such as "tuned, exact step, 12h ahead". A shared window is left out."""
    parts = [
        candidate.fit,
        lacking(candidate.without or ()),
        "exact step" if candidate.thermal_step == "exact" else "",
        f"window {candidate.window}" if len({x.window for x in candidates}) > 1 else "",
        f"{candidate.lookahead} ahead" if candidate.lookahead else "",
    ]
    return ", ".join(filter(None, parts))


def lacking(without: Sequence[str]) -> str:
    if LP in without:
        return "LP"
    return ", ".join(f"no {detail}" for detail in without)


def in_sample(run: PlanFigures, document: ScenarioDocument) -> bool:
    """Whether the fit was tuned on the prices that score it, or on an overlapping period."""
    tuned_on = run.model.tuned_on if run.model else None
    return tuned_on is not None and tuned_on.overlaps(document.inputs.prices.period)


def score_verdict(document: ScoredDocument) -> str:
    run = document.runs[0]
    earns = f"On the true plant, {run.name} earns {money(run.realised_profit, document.currency)}"
    if run.regret is None or run.regret_percent is None:
        return f"{earns}."
    if ends := run.regret_percent_range:
        return f"{earns}, and its regret is {number(ends, '.2f')}%."
    side = "less" if run.regret_percent > -0.005 else "more"
    return f"{earns}, {abs(run.regret_percent):.2f}% {side} than the optimum."


def money(amount: float, currency: str) -> str:
    return f"{signed(number(amount, ',.2f' if abs(amount) < 100 else ',.0f'))} {currency}"


def gap_text(optimum: OptimumFigures, currency: str) -> str:
    if optimum.gap_percent is None:
        return f"gap {number(optimum.gap, ',.2f')} {currency}"
    return f"gap {number(optimum.gap_percent, '.3f')}%"


def signed(text: str) -> str:
    """With a true minus sign."""
    return text.replace("-", "−")
