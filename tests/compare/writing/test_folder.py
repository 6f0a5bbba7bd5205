"""Saving into a folder: a command replaces its own files, and loses no other."""

import errno
import json
import os
import shutil
import signal
from pathlib import Path

import pytest
from cases import DATA, EVENTFUL, prices, save_series

from compare.writing.folder import keeping_inputs, save_files, write_files


def texts(folder):
    found = (x for x in Path(folder).rglob("*") if x.is_file() and x.name != ".h2fid.json")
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


def test_a_first_release_folder_is_replaced_but_not_the_users_files_in_it(h2fid, words_only):
    shutil.copytree(DATA / "run-v1" / "compare", "run")
    Path("run/table.csv").write_text("mine")
    save_series(prices(EVENTFUL[:4]))
    done = h2fid("compare prices.csv --segments 4 --no-optimum --out run")
    assert [name for name in texts("run") if "kept" in name or "compare" in name] == [
        "table.kept.csv"
    ]
    assert len(Path("run/planned-4.csv").read_text().splitlines()) == 5
    assert "still has optimum.csv, planned-1.csv, realised-1.csv." in done.err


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
    with pytest.raises(OSError, match=r"b\.csv: No space"):
        save_files(tmp_path, "fit", {"a.csv": "1", "b.csv": "2"})
    assert texts(tmp_path) == {"a.csv": "old", "b.csv": "mine"}


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("compare --segments 4 --no-optimum", "Realised"),
        ("dispatch", "Claimed"),
        ("optimum", "gap"),
        ("fit", "a T"),
    ],
)
def test_on_a_full_disk_the_table_is_still_printed(h2fid, words_only, full_disk, command, shown):
    save_series(prices(EVENTFUL[:4]))
    assert h2fid(command, "prices.csv").status == 0  # which fills the caches
    full_disk()
    done = h2fid(command, "prices.csv --out run")
    assert (done.status, os.listdir("run")) == (1, [])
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
        write_files(tmp_path, {"a.csv": "1", "b.csv": "2"})
    signal.signal(signal.SIGINT, inherited)
    assert texts(tmp_path) == {"a.csv": "1", "b.csv": "2"}
