"""What the report of each command says first, and which figures follow."""

from compare.analysis.figures.calibration import CalibrationDocument
from compare.analysis.figures.documents import (
    ComparisonDocument,
    DetailsDocument,
    FitsDocument,
    PlantDocument,
    RunsDocument,
    ScoreDocument,
)
from compare.analysis.figures.labels import run_label
from compare.analysis.figures.recommendation import RecommendationDocument
from compare.report import findings, gallery
from compare.report.content import Page
from compare.report.saved import SavedRun
from compare.report.study import study_page
from compare.writing.wording import money, sized_plant, subject

_MEANING = (
    "Regret is the profit that a schedule loses against the optimum. The estimation error is how "
    "far the model's claim is from what its schedule really earns."
)


def page_of(saved: SavedRun) -> Page:
    match document := saved.document:
        case ComparisonDocument():
            return Page(
                "What the linearisation costs",
                subject(document),
                headline=findings.headline(document),
                answer=document.verdict.split("\n")[1:],
                closing=findings.how_sure(document),
                meaning=_MEANING,
                picture=gallery.regret_by_cause(saved),
                findings=[
                    (run_label(x, saved.runs), findings.run_finding(x, document))
                    for x in document.runs
                ],
                sections=gallery.run_sections(saved),
            )
        case DetailsDocument():
            *answer, headline = document.verdict.split("\n")
            return Page(
                "Which details the model needs",
                subject(document),
                headline,
                answer,
                findings.how_sure(document),
                _MEANING,
                gallery.regret_by_cause(saved, "The models, ranked by regret."),
            )
        case ScoreDocument(runs=[run]):
            earns = money(run.realised_profit, document.currency)
            return Page(
                "What the schedule is really worth",
                subject(document),
                headline=f"On the true plant, {run.name} earns {earns}.",
                answer=[findings.run_finding(run, document)],
                closing=findings.how_sure(document),
                sections=gallery.run_sections(saved),
            )
        case RunsDocument(optimum=None):
            return Page(
                "What the MILP claims",
                subject(document),
                closing="`h2fid compare` finds what these schedules are really worth.",
                sections=gallery.run_sections(saved),
            )
        case RunsDocument():
            headline = findings.optimum_sentence(document)
            return Page("What could have been earned", subject(document), headline)
        case RecommendationDocument():
            headline, *answer = document.verdict.split("\n")
            return Page(
                "The smallest model that is good enough",
                subject(document),
                headline,
                answer,
                meaning=_MEANING,
                picture=gallery.trade_off(saved) if document.candidates else None,
            )
        case FitsDocument():
            title = "How well the fits follow the plant"
            return Page(title, _plant(document), sections=gallery.run_sections(saved))
        case CalibrationDocument():
            return Page("The calibrated plant", _plant(document), png=saved.png)
    return study_page(saved)


def _plant(document: PlantDocument) -> str:
    return sized_plant(document.plant, document.rated_power_mw)
