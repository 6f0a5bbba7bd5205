"""table.csv, table.md and table.tex."""

import csv
import io
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest
from markdown_it import MarkdownIt  # Rich brings it.

from compare.writing.tables.table import Table
from compare.writing.tables.table_files import table_files

TEXTS = [
    "=SUM(A1) + 1",
    "@cmd|x",
    r"\input{x} 50% & $a_b^c$ #1 ~",
    "[a](b) *c* _d_ `e` <i>f</i> &amp;",
    "H₂ Łódź",
]


def table_with(text):
    rows = [[text, "EUR", "-1,234.5", "*+7"], ["  part", "%", "–", ""]]
    return Table(text, ["", "", f"{text}\nx", "optimum"], [rows], 2, [text])


@pytest.mark.parametrize("text", TEXTS)
def test_csv_has_plain_numbers_whole_labels_and_no_formula(text):
    rows = list(csv.reader(io.StringIO(table_files([table_with(text)])["table.csv"])))
    inert = "'" * text.startswith(("=", "@")) + text
    assert rows[:3] == [
        ["", "", f"{inert} x", "optimum"],
        [inert, "EUR", "-1234.5", "*7"],
        [f"{inert}: part", "%", "", ""],
    ]
    assert rows[3:] == [[inert, "", "", ""]] * 2


@pytest.mark.parametrize("text", TEXTS)
def test_markdown_renders_a_users_text_as_it_is(text):
    tags, shown = set(), []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), shown.append
    parser.feed(MarkdownIt("js-default").render(table_files([table_with(text)])["table.md"]))
    assert tags == {"p", "strong", "table", "thead", "tbody", "tr", "th", "td"}
    assert [x.strip() for x in shown if x.strip()] == [
        *(text, f"{text} x", "optimum"),
        *(text, "EUR", "-1,234.5", "*+7", "part", "%", "–", text),
    ]


def test_tex_escapes_every_special_character():
    tex = table_files([table_with(TEXTS[2])])["table.tex"]
    escaped = (
        r"\textbackslash{}input\{x\} 50\% \& \$a\_b\textasciicircum{}c\$ \#1 \textasciitilde{}"
    )
    assert rf"{escaped} & EUR & $-$1,234.5 & {{*}}+7 \\" in tex.splitlines()
    assert tex.count(escaped) == 4


@pytest.mark.parametrize(
    ("heading", "lines"), [("b", [" &  & b"]), ("a\nb", [" &  & a", " &  & b"])]
)
def test_tex_has_its_headings_and_a_rule_between_sections(heading, lines):
    table = Table("t", ["", "", heading], [[["x", "kg", "1"]], [["y", "h", "2"]]], 2)
    body = (
        table_files([table])["table.tex"].partition("\\toprule\n")[2].partition("\\bottomrule")[0]
    )
    rows = [*lines, "\\midrule\nx & kg & 1", "\\midrule y & h & 2"]
    assert body == "".join(f"{row} \\\\\n" for row in rows)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_tex_compiles(tmp_path):
    tables = "".join(table_files([table_with(text)])["table.tex"] for text in TEXTS)
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{tables}\\end{{document}}\n", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout


def test_the_saved_table_holds_the_documents_figures(h2fid):
    runs = h2fid("dispatch --segments 1,4 --rated-power-mw 30 --json --out run").json["runs"]
    table = pd.read_csv("run/table.csv", index_col=0).iloc[:, 1:]
    assert list(table.loc["Claimed profit"]) == [round(run["claimed_profit"]) for run in runs]
    assert list(table.loc["Binaries per step"]) == [3, 6]
    assert any(label.startswith("pem (30 MW)") for label in table.index)


@pytest.mark.slow
def test_each_table_of_a_study_has_its_own_files(h2fid):
    command = "study --plant pem --heat none --hydrogen-price 3,4 --score --jobs 1 --json --out run"
    rows = h2fid(command).json["rows"]
    for name, heading, key in [
        ("table", "Regret %", "regret_percent"),
        ("table-claimed", "Claimed profit EUR/day", "claimed_profit_per_day"),
        ("table-realised", "Realised profit EUR/day", "realised_profit_per_day"),
    ]:
        table = pd.read_csv(f"run/{name}.csv").dropna(subset=heading)
        assert list(table["H2 EUR/kg"]) == ["3", "4"]
        assert list(table[heading]) == [round(x[key], 2 if "%" in heading else 0) for x in rows]
        tex = Path(f"run/{name}.tex").read_text("utf-8")
        # Only the claims have a required profit, and so the warning about a week's investment.
        assert (tex.count("toprule"), tex.count("Warning: ")) == (1, name == "table-claimed")


@pytest.mark.slow
def test_a_studys_errors_carry_no_warning_about_an_investment_in_another_currency(h2fid):
    Path("prices.csv").write_text("start,DKK/MWh\n2024-05-13 00:00,9\n2024-05-13 01:00,8\n")
    options = "--plant pem --heat none --hydrogen-price 30 --segments 1 --score --jobs 1"
    assert h2fid("study prices.csv --out run", options).status == 0
    assert "Warning: There is no required profit" in Path("run/table-claimed.md").read_text("utf-8")
    assert "required profit" not in Path("run/table.md").read_text("utf-8")


def test_a_runs_warnings_stand_under_its_table(h2fid):
    Path("plan.csv").write_text(
        "start,price,power_mw\n2024-05-13 00:00,9,0\n2024-05-13 01:00,8,0\n"
    )
    h2fid("score plan.csv --no-optimum --out run")
    for kind in ("csv", "md", "tex"):
        assert "Warning: The schedule never produces." in Path(f"run/table.{kind}").read_text(
            "utf-8"
        )
