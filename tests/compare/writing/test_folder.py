"""Saving into a folder: a command replaces its own files, and loses no other."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from cases import DATA, EVENTFUL, prices, save_series

from compare.report import redraw_report
from compare.writing.folder import keeping_inputs, save_files

SAVED = DATA / "saved-0.2.0"
HIDDEN = (".h2fid.json", ".h2fid.lock")


def texts(folder):
    found = (x for x in Path(folder).rglob("*") if x.is_file() and x.name not in HIDDEN)
    return {x.relative_to(folder).as_posix(): x.read_text() for x in found}


@pytest.fixture
def full_disk(monkeypatch):
    """The second file that is written does not fit."""
    write, written = Path.write_bytes, []

    def limited(path, data):
        if written:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written.append(write(path, data))

    return lambda: monkeypatch.setattr(Path, "write_bytes", limited)


def test_a_command_replaces_its_own_files_without_a_word(tmp_path, caplog):
    for content in ("old", "new"):
        save_files(tmp_path, "fit", {"a.csv": content, "figures/b.svg": content})
    assert texts(tmp_path) == {"a.csv": "new", "figures/b.svg": "new"}
    assert not caplog.text


def test_a_users_file_an_edited_one_and_another_commands_are_kept(tmp_path, caplog):
    save_files(tmp_path, "fit", {"edited.csv": "ours"})
    save_files(tmp_path, "compare", {"summary.json": "compared"})
    (tmp_path / "edited.csv").write_text("edited")
    (tmp_path / "table.tex").write_text("mine")
    (tmp_path / "table.kept.tex").write_text("mine too")
    save_files(tmp_path, "fit", dict.fromkeys(["edited.csv", "summary.json", "table.tex"], "new"))
    assert {name: x for name, x in texts(tmp_path).items() if x != "new"} == {
        "edited.kept.csv": "edited",
        "summary.compare.json": "compared",
        "table.kept.tex": "mine too",
        "table.kept-2.tex": "mine",
    }
    assert "table.tex as table.kept-2.tex" in caplog.text


def test_a_folder_a_link_and_a_file_named_figures_are_kept(tmp_path):
    (tmp_path / "a.csv").mkdir()
    (tmp_path / "a.csv" / "inner").write_text("inner")
    (tmp_path / "figures").write_text("a file")
    (tmp_path / "target").write_text("target")
    (tmp_path / "b.csv").symlink_to("target")
    names = ["a.csv", "b.csv", "figures/c.svg", "figures/d.svg"]
    save_files(tmp_path, "fit", dict.fromkeys(names, "new"))
    assert texts(tmp_path) == dict.fromkeys(names, "new") | {
        "a.kept.csv/inner": "inner",
        "figures.kept": "a file",
        "target": "target",
        "b.kept.csv": "target",
    }


def test_an_equal_file_does_not_change_hands(tmp_path):
    save_files(tmp_path, "compare", {"optimum.csv": "best"})
    for content in ("best", "other"):
        save_files(tmp_path, "score", {"optimum.csv": content})
    assert texts(tmp_path) == {"optimum.compare.csv": "best", "optimum.csv": "other"}


def test_an_input_is_kept_even_if_the_same_command_wrote_it(tmp_path):
    save_files(tmp_path, "score", {"realised.csv": "read"})
    with keeping_inputs([None, 3.5, "pem", tmp_path / "." / "realised.csv"]):
        save_files(tmp_path, "score", {"realised.csv": "new"})
    assert texts(tmp_path) == {"realised.kept.csv": "read", "realised.csv": "new"}


@pytest.mark.parametrize("record", ["", "[]", '{"files": {"a.csv": 1}}'])
def test_with_a_damaged_record_nothing_is_replaced(tmp_path, record):
    save_files(tmp_path, "fit", {"a.csv": "old"})
    (tmp_path / ".h2fid.json").write_text(record)
    save_files(tmp_path, "fit", {"a.csv": "new"})
    assert texts(tmp_path) == {"a.kept.csv": "old", "a.csv": "new"}


def test_without_the_record_an_edited_plant_is_kept(h2fid):
    shutil.copytree(SAVED / "calibrate-curve", "run", ignore=shutil.ignore_patterns(".*"))
    edited = Path("run/plant.toml").read_text() + "# mine\n"
    Path("run/plant.toml").write_text(edited)
    done = h2fid("calibrate", [SAVED / "datasheet.csv"], "--rated-power-mw 5 --out run")
    assert "plant.toml as plant.kept.toml" in done.err
    assert Path("run/plant.kept.toml").read_text() == edited


def test_a_rerun_leaves_nothing_of_its_own_from_before(tmp_path, caplog):
    save_files(tmp_path, "fit", {"planes.json": "fit"})
    save_files(tmp_path, "compare", dict.fromkeys(["1.csv", "2.csv", "3.csv", "4.csv"], "old"))
    (tmp_path / "3.csv").write_text("edited")
    with keeping_inputs([[tmp_path / "4.csv"]]):
        save_files(tmp_path, "compare", {"1.csv": "new"})
    save_files(tmp_path, "compare", {"report.html": "drawn"}, redrawn=True)
    assert texts(tmp_path) == {
        "planes.json": "fit",
        "1.csv": "new",
        "3.csv": "edited",
        "4.csv": "old",
        "report.html": "drawn",
    }
    assert "still has planes.json." in caplog.text


def test_a_record_removes_nothing_outside_its_folder(tmp_path):
    save_files(tmp_path, "fit", {"a.csv": "outside"})
    record = (tmp_path / ".h2fid.json").read_text().replace("a.csv", "../a.csv")
    (tmp_path / "run").mkdir()
    (tmp_path / "run/.h2fid.json").write_text(record)
    save_files(tmp_path / "run", "fit", {"b.csv": "new"})
    assert texts(tmp_path) == {"a.csv": "outside", "run/b.csv": "new"}


def test_two_runs_into_one_folder_take_turns(tmp_path, monkeypatch):
    """The second starts while the first is between two files."""
    files = {"a.csv": "2", "summary.json": "2"}
    second = threading.Thread(target=save_files, args=(tmp_path, "fit", files))
    rename = Path.rename

    def pausing(source, target):
        rename(source, target)
        if target.name == "a.csv" and second.ident is None:
            second.start()
            second.join(0.3)

    monkeypatch.setattr(Path, "rename", pausing)
    save_files(tmp_path, "fit", dict.fromkeys(["a.csv", "b.csv", "summary.json"], "1"))
    second.join()
    assert texts(tmp_path) == files


def test_no_run_saves_while_a_report_is_drawn_again(tmp_path, monkeypatch):
    folder = shutil.copytree(SAVED / "dispatch", tmp_path / "run")
    rerun = threading.Thread(target=save_files, args=(folder, "dispatch", {"summary.json": "new"}))

    def draw(saved):
        rerun.start()
        rerun.join(0.3)
        return {"report.html": "of the old run"}

    monkeypatch.setattr("compare.report.page.report_files", draw)
    redraw_report(folder)
    rerun.join()
    assert texts(folder) == {"summary.json": "new"}


def test_a_killed_runs_hidden_folder_goes_with_the_next_save(tmp_path):
    for name in (".h2fid-incoming/0", ".h2fid-k2x_9qwe/1", ".h2fid-my_notes/todo"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text("left")
    save_files(tmp_path, "fit", {"a.csv": "new"})
    assert texts(tmp_path) == {"a.csv": "new", ".h2fid-my_notes/todo": "left"}


@pytest.mark.parametrize("held", ["summary.json", "mine.csv", "z.csv"])
def test_a_file_that_is_open_in_excel_changes_nothing(tmp_path, monkeypatch, held):
    """Windows refuses to move such a file."""
    save_files(tmp_path, "fit", dict.fromkeys(["a.csv", "summary.json", "z.csv"], "old"))
    (tmp_path / "mine.csv").write_text("mine")
    before, rename = texts(tmp_path), Path.rename

    def refusing(source, target):
        if source == tmp_path / held:
            raise PermissionError(errno.EACCES, "It is used by another process")
        return rename(source, target)

    files = dict.fromkeys(before, "new")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", refusing)
        with pytest.raises(OSError, match=f"{held}: It is used .* Close it"):
            save_files(tmp_path, "fit", files)
    assert texts(tmp_path) == before
    save_files(tmp_path, "fit", files)
    assert texts(tmp_path) == files | {"mine.kept.csv": "mine"}


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_that_does_not_fit_is_a_failure(tmp_path, unbuffered):
    pytest.importorskip("resource", reason="a limit on a file's size stands in for a full disk")
    program = (
        "import resource; from compare.cli import main; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); main()"
    )
    with open(tmp_path / "site.toml", "w") as file:
        done = subprocess.run(
            [sys.executable, "-B", "-c", program, "site"],
            stdout=file,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            text=True,
        )
    assert done.returncode == 1
    assert done.stderr.startswith("Error: Cannot write the output")
    assert "Exception" not in done.stderr


def test_a_score_into_the_folder_of_its_schedule_keeps_that_run(h2fid, words_only):
    save_series(prices(EVENTFUL[:4]))
    h2fid("dispatch prices.csv --segments 4 --out run")
    before = set(texts("run").values())
    assert "summary.json as summary.dispatch.json" in h2fid("score run/planned-4.csv --out run").err
    scored = Path("run/realised.csv").read_text()
    assert h2fid("score run/realised.csv --hydrogen-price 9 --out run").status == 0
    assert before | {scored} <= set(texts("run").values())
    assert json.loads(Path("run/summary.json").read_text())["inputs"]["hydrogen_price"] == 9


def test_a_full_disk_changes_nothing(tmp_path, full_disk):
    save_files(tmp_path, "fit", {"a.csv": "old"})
    (tmp_path / "b.csv").write_text("mine")
    full_disk()
    with pytest.raises(OSError, match=r"a\.csv: No space"):
        save_files(tmp_path, "fit", {"a.csv": "1", "b.csv": "2"})
    assert texts(tmp_path) == {"a.csv": "old", "b.csv": "mine"}


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("compare --segments 4 --no-optimum", "Realised"),
        ("dispatch", "Claimed"),
        ("optimum", "gap"),
        ("fit", "Fit error"),
    ],
)
def test_on_a_full_disk_the_table_is_still_printed(h2fid, words_only, full_disk, command, shown):
    save_series(prices(EVENTFUL[:4]))
    assert h2fid(command, "prices.csv").status == 0  # which fills the caches
    full_disk()
    done = h2fid(command, "prices.csv --out run")
    assert (done.status, os.listdir("run")) == (1, [".h2fid.lock"])
    assert shown in done.out
    assert f"Error: Cannot write run{os.sep}" in done.err


def test_ctrl_c_while_saving_waits_for_whole_files(tmp_path, monkeypatch):
    write = Path.write_bytes

    def interrupted(path, data):
        signal.raise_signal(signal.SIGINT)
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", interrupted)
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell may ignore it.
    with pytest.raises(KeyboardInterrupt):
        save_files(tmp_path, "fit", {"a.csv": "1", "b.csv": "2"})
    signal.signal(signal.SIGINT, inherited)
    assert texts(tmp_path) == {"a.csv": "1", "b.csv": "2"}
