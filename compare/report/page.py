"""`report.html`: one file that needs nothing else, with its figures beside it."""

from base64 import b64encode
from collections.abc import Iterator, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from compare.errortable import error_table, glossary
from compare.metrics import Figures
from compare.output import write_files
from compare.report import findings
from compare.report.gallery import comparison_sections, study_sections
from compare.report.record import record
from compare.report.saved import SavedRun, as_saved, load_run
from compare.studytable import Table, study_glossary, study_tables
from compare.tables.text import counted, printable
from fidelity.plant import Plant

_MOST_COLUMNS = 6  # of numbers, on a printed page
_SYNTHETIC = "Synthetic prices are made up: results on them describe no real market."


def report_files(
    summary: Mapping[str, Any], schedules: Mapping[str, pd.DataFrame], plant: Plant | None = None
) -> dict[str, str | bytes]:
    """The report and its figures by file name, for a summary as `summary.json` holds it.

    `plant` is needed only for a cell written in Python, which the summary cannot describe.
    """
    return _files(as_saved(summary, schedules, plant))


def redraw_report(folder: str | Path) -> Path:
    """Draw the report of a saved comparison or study again, without solving. Returns its path."""
    write_files(folder, _files(load_run(folder)))
    return Path(folder) / "report.html"


def _files(saved: SavedRun) -> dict[str, str | bytes]:
    content = _study(saved) if saved.summary["command"] == "study" else _comparison(saved)
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=_shown,
    )
    environment.filters["base64"] = lambda text: b64encode(text.encode()).decode()
    template, css = (
        files(__package__).joinpath(name).read_text("utf-8")
        for name in ("report.html.j2", "report.css")
    )
    page = environment.from_string(template).render(
        content, css=css, warnings=saved.summary["warnings"], record=record(saved.summary)
    )
    pictures = [picture for section in content["sections"] for picture in section.pictures]
    return {f"figures/{x.name}.svg": x.svg for x in pictures} | {"report.html": page}


def _shown(value: object) -> object:
    """Without control characters, which could reorder the text around them."""
    if type(value) is not str or value.isprintable():
        return value
    return "\n".join(map(printable, value.split("\n")))


def _comparison(saved: SavedRun) -> dict[str, Any]:
    summary = saved.summary
    return {
        "title": "What the linearisation costs",
        "subject": findings.comparison_subject(summary),
        "headline": findings.headline(summary),
        "findings": list(findings.run_findings(summary)),
        "closing": findings.optimum_sentence(summary),
        "notes": [_SYNTHETIC] * summary["synthetic"] + list(filter(None, [summary["plant_note"]])),
        "failures": [],
        "tables": list(_error_tables(summary)),
        "glossary": f"{glossary(summary['runs'])} Estimation error: claimed − realised."
        + " The optimum sees the whole period, so regret includes what shorter windows cost."
        * bool(summary["optimum"]),
        "sections": comparison_sections(saved),
    }


def _error_tables(summary: Figures) -> Iterator[Table]:
    """Many runs go on in further tables of about equal width."""
    headings, sections = error_table(summary["runs"], summary["optimum"], summary["currency"])
    count = -(-len(headings) // _MOST_COLUMNS)
    for at in range(count):
        part = slice(at * len(headings) // count, (at + 1) * len(headings) // count)
        rows = [
            [[x.label, x.unit, *x.cells[part]] for x in section if any(x.cells[part])]
            for section in sections
        ]
        yield Table("Continued" * (at > 0), ["", "", *headings[part]], rows, 2)


def _study(saved: SavedRun) -> dict[str, Any]:
    from compare.studies.rows import describe

    summary = saved.summary
    failures = [f"{describe(x)} ({x['task']}): {x['error']}" for x in summary["failures"]]
    notes = [x if x.startswith(k) else f"{k}: {x}" for k, x in summary["plant_notes"].items()]
    return {
        "title": "Profit, heat and break-even",
        "subject": findings.study_subject(summary),
        "headline": f"The study is incomplete: {counted(len(failures), 'failure')}."
        * bool(failures),
        "findings": list(findings.study_findings(summary)),
        "closing": ""
        if summary["scored"]
        else "These are the MILP's claims. Add --score to test them on the nonlinear physics.",
        "notes": [_SYNTHETIC] * summary["synthetic"] + notes,
        "failures": failures,
        "tables": list(study_tables(summary)),
        "glossary": study_glossary(summary),
        "sections": study_sections(saved),
    }
