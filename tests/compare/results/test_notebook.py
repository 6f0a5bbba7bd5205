"""Results, plants, fits and scenarios at a prompt and in a notebook."""

import html
from dataclasses import replace

import pytest
from cases import DATA, ROOT, curve_plant, scenario
from matplotlib.figure import Figure

import compare
import fidelity
import milp

NAME = "<b>$x$"
SLOW_WORK = """
import time
from fidelity.support.progress import track

for _ in track(range(4), "Waiting", 4):
    time.sleep(0.45)
"""


@pytest.fixture(scope="module")
def result():
    return compare.compare(scenario(curve_plant(name=NAME)), [1, 3])


def test_everything_has_a_short_repr_and_shows_a_name_as_text(result):
    case, run = result.scenario, result.runs[0]
    score = compare.score_schedule(case, run.planned.schedule)
    stack = replace(fidelity.preset("pem"), name=NAME)
    named = [result, score, case, case.plant, stack, run.planned, run.realised, result.optimum]
    for each in (*named, fidelity.Site(name=NAME)):
        assert html.escape(NAME) in each._repr_html_()
        assert NAME not in each._repr_html_()
    others = [run, milp.fit(stack, 9), run.planned.fit, compare.synthetic_week(), fidelity.Site()]
    for each in (*named, *others, compare.calibrate(DATA / "polarisation.csv")):
        assert repr(each).startswith(f"<{type(each).__name__}: ")
        assert len(repr(each)) < 160
        assert "<table" in each._repr_html_()
    assert f">{run.regret_percent:.2f}<" in result._repr_html_()
    assert result.summary()["verdict"].partition("\n")[0] in repr(result)


def test_plants_that_look_alike_keep_their_own_fingerprints():
    one, other = curve_plant(), curve_plant(grid_tariff_per_mwh=1)
    assert repr(one) == repr(other)
    assert one.fingerprint() != other.fingerprint()


def test_plot_gives_the_reports_figure_or_draws_it_on_given_axes(result):
    ax = Figure().add_subplot()
    assert result.plot(ax) is ax.figure
    for drawn in (ax, result.plot().axes[0]):
        handles, labels = drawn.get_legend_handles_labels()
        regrets = handles[labels.index("Regret")].get_xdata()
        assert list(regrets) == pytest.approx([run.regret_percent for run in result.runs])
    assert len(result.plot(name="curve-3").axes) == 3
    with pytest.raises(fidelity.InputError, match="Leave out ax"):
        result.plot(ax, name="curve-3")
    with pytest.raises(fidelity.InputError, match="regret-by-time"):
        result.plot(name="regrets")


@pytest.mark.slow
def test_a_kernel_runs_the_example_and_shows_progress_in_place(tmp_path, monkeypatch):
    nbclient = pytest.importorskip("nbclient", reason="nbclient is not installed")
    import nbformat

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "paper_figure.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(SLOW_WORK))
    bars = []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, cell, index):
            if cell.source == SLOW_WORK and message["msg_type"].endswith("display_data"):
                bars.append(message["content"]["data"]["text/html"])
            return super().process_message(message, cell, index)

    Client(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [x.data for cell in notebook.cells for x in cell.get("outputs", ()) if "data" in x]
    assert sum("image/png" in x for x in shown) == 2  # Neither figure is shown twice.
    assert any("9 segments" in x.get("text/html", "") for x in shown)
    assert (tmp_path / "figure.pdf").stat().st_size > 1000
    assert "Waiting: 3 of 4" in bars[-2]
    assert [x.data["text/html"] for x in notebook.cells[-1].outputs] == [""]
