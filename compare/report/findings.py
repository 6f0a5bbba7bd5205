"""The findings in plain words. Every number in them is one of the document's."""

from collections.abc import Iterator

from compare.analysis.amounts import NO_MONEY
from compare.analysis.figures.documents import ComparisonDocument, RunsDocument, ScoredDocument
from compare.analysis.figures.run_figures import RunFigures
from compare.analysis.intervals import FEWEST_WEEKS
from compare.writing.wording import in_sample, money, number


def headline(document: ComparisonDocument) -> str:
    """The verdict without its advice."""
    line = document.verdict.partition("\n")[0]
    tuned = any(in_sample(x, document) for x in document.runs if x.name == document.sufficient_run)
    return f"{line} That result is in-sample." if tuned else line


def run_finding(run: RunFigures, document: ScoredDocument) -> str:
    """How wrong it is, and what it loses."""
    return " ".join(_sentences(run, document))


def _sentences(run: RunFigures, document: ScoredDocument) -> Iterator[str]:
    def amount(error: float, share: float | None) -> str:
        total = money(abs(error), document.currency)
        return total if share is None else f"{abs(share):.2f}% ({total})"

    error, regret = run.estimation_error, run.regret
    who, whose = ("The MILP", "its") if run.model else ("The file", "the")
    if error is not None and abs(error) < NO_MONEY:
        yield f"{who} claims what {whose} schedule really earns."
    elif error is not None:
        excess = f"{amount(error, run.estimation_error_percent)} {'more' if error > 0 else 'less'}"
        yield f"{who} claims {excess} than {whose} schedule really earns."
    if ends := run.regret_range:
        shares = (
            f"{number(run.regret_percent_range, '.2f')}%, or " if run.regret_percent_range else ""
        )
        yield f"Its regret is {shares}{number(ends, ',.0f')} {document.currency}."
    elif regret is not None and abs(regret) < NO_MONEY:
        yield "The schedule earns as much as the optimum."
    elif regret is not None:
        side = "less" if regret > 0 else "more"
        yield f"The schedule earns {amount(regret, run.regret_percent)} {side} than the optimum."
    claimed, made = run.claimed.hydrogen_kg if run.claimed else None, run.realised.hydrogen_kg or 0
    if claimed is not None and abs(claimed - made) >= 1:
        yield f"It makes {made:,.0f} kg of hydrogen, against {claimed:,.0f} kg claimed."
    elif not made:
        yield "The plant never produces."
    if (short := run.realised.shortfall_kg or 0) >= 1:
        yield f"It falls {short:,.0f} kg short of the demand."
    if violation := run.temperature_violation_k:
        yield f"It leaves the temperature limits by {violation:.2f} K, so no plant can run it."
    if breach := run.constraint_breach:
        yield f"It breaks the constraint {breach.constraint}, so no plant can run it."
    if in_sample(run, document):
        yield "These errors are in-sample: the fit was tuned on this period's prices."


def how_sure(document: ScoredDocument) -> str:
    if not document.optimum:
        return optimum_sentence(document)
    gap = money(max(document.optimum.gap, 0.01), document.currency)
    line = f"No schedule beats the optimum by more than {gap}, so no regret is too low by more."
    if any(run.regret_percent_interval for run in document.runs):
        return f"{line} The interval shows how much regret depends on which weeks there were."
    if document.days < 7 * FEWEST_WEEKS:
        return f"{line} To see how regret varies by week, give {FEWEST_WEEKS} weeks or more."
    return line


def optimum_sentence(document: RunsDocument) -> str:
    if not (optimum := document.optimum):
        return "The optimum was skipped, so there is no regret."
    gap, profit, bound = (
        money(x, document.currency) for x in (optimum.gap, optimum.profit, optimum.upper_bound)
    )
    if optimum.gap_percent is not None:
        gap = f"{number(optimum.gap_percent, '.3f')}% ({gap})"
    return (
        f"The optimum, the best schedule found on the true plant, earns {profit}. "
        f"No schedule earns more than {bound}: a gap of {gap}."
    )
