"""A short table fits one screen, and keeps the rows that matter."""

import textwrap

from cases import DATA, curve_plant, scenario

import compare
from compare.report import load_run
from compare.writing.rebuilt_command import rebuilt_words
from compare.writing.tables.summary_tables import tables_of
from fidelity import OperatingRules


def lines_of(table, verdict, width):
    """With two lines of headings, their rule, the hint at --full and a blank line."""
    texts = [table.title, *table.notes, *verdict.split("\n")]
    return len(table.rows) + 5 + sum(len(textwrap.wrap(text, width)) for text in texts)


def test_details_keeps_the_models_of_its_verdict_and_the_costliest_on_a_small_screen():
    rules = OperatingRules(modules=2, min_up_hours=2, hot_start_cost=30, cost_per_running_hour=40)
    document = compare.details(scenario(curve_plant(operation=rules)), 2).document()
    lps_first = sorted(document.runs, key=lambda run: "states" not in run.without)
    document = document.with_values(runs=lps_first)  # as if they lost least
    [whole] = tables_of(document, full=False)
    assert len(whole.rows) == len(document.runs)

    [table] = tables_of(document, full=False, width=50)
    assert lines_of(table, document.verdict, 50) == 22
    assert table.left_out == len(whole.rows) - len(table.rows) > 0
    lean = [run.name for run in document.runs].index(document.lean)
    assert all(row in table.rows for row in (whole.rows[lean], whole.rows[-1]))
    assert {"full model", "LP with a curve"} <= {row[0] for row in table.rows}


def test_a_narrow_screen_gets_a_studys_first_columns():
    document = load_run(DATA / "run-v1" / "study").document
    [wide], [narrow] = (tables_of(document, full=False, width=x) for x in (100, 40))
    assert narrow.width <= 40 < wide.width
    assert narrow.headings == wide.headings[: len(narrow.headings)]


def test_a_rebuilt_command_keeps_daily_windows_where_a_store_would_get_one_window():
    document = load_run(DATA / "saved-0.2.0" / "compare-site").document
    daily = document.model_copy(
        update={"inputs": document.inputs.model_copy(update={"window": "1d"})}
    )
    assert "--window 1d" in " ".join(rebuilt_words(daily))
