"""The findings in plain words. Every number in them is one of the summary's."""

from collections.abc import Iterator

from compare.analysis.figures.json_figures import Figures
from compare.analysis.figures.verdict import NO_MONEY
from compare.writing.wording import (
    in_sample,
    money,
    number,
    run_label,
    runs_of,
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
