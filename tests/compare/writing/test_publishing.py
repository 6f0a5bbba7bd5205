"""Advised commands can be pasted, and saved files name no folder of the user's."""

import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from cases import DATA

from compare.writing.publishing import published
from fidelity.support import shell

SAVED = DATA / "saved-0.2.0"
HOME = "alice's $HOME, a&b"


@pytest.fixture
def home(tmp_path):
    folder = tmp_path / HOME
    for each in (folder, folder / "other"):
        each.mkdir()
        for name in ("prices.csv", "wind.csv", "calibrate-curve/plant.toml"):
            shutil.copy(SAVED / name, each)
    with open(folder / "other/plant.toml", "a") as file:
        file.write("# another\n")
    profile = json.dumps(str(folder / "wind.csv"))
    (folder / "site.toml").write_text(f"[[renewable]]\nprofile = {profile}\ncapacity_mw = 5\n")
    return folder


def leaks(folder):
    files = [x for x in Path(folder).rglob("*") if x.is_file()]
    assert len(files) > 3
    return [x.name for x in files if b"alice" in x.read_bytes()]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_shell_reads_back_every_word():
    words = ["a b", "it's", "$HOME", "`id`", 'say "x"', "a|b&c", "*", "", "Preis (€/MWh)", "!x"]
    line = shell.pasteable("printf", r"%s\n", *words)
    assert subprocess.check_output(line, shell=True).decode().splitlines() == words


def test_on_windows_no_bar_or_ampersand_is_left_bare(monkeypatch):
    monkeypatch.setattr(shell, "_ON_WINDOWS", True)
    assert shell.pasteable("--column", "A|B", r"C:\R&D\p.csv") == r'--column "A|B" "C:\R&D\p.csv"'
    words = ["load (%)", 'say "x&y"', "C:\\my run\\", "", "1,4"]
    assert shell.words_of(shell.pasteable(*words)) == words


@pytest.mark.parametrize(
    ("word", "public"),
    [
        ("/home/alice/prices.csv", "prices.csv"),
        ("../alice/prices.csv", "prices.csv"),
        ("/home/alice,b/results/", "results"),
        (r"C:\Users\alice\prices.csv", "prices.csv"),
        (r"\\server\alice\prices.csv", "prices.csv"),
        ("--site=/home/alice/site.toml", "--site=site.toml"),
        ("pem,/home/alice,b/a.toml,sub/b.toml,~/alice/c.toml", "pem,a.toml,sub/b.toml,c.toml"),
        *((word, word) for word in ("data/2019/prices.csv", "/kWh", "Europe/Rome", "1,4")),
    ],
)
def test_only_a_path_that_leaves_the_working_folder_is_cut(word, public):
    assert published({"arguments": [word]}) == {"arguments": [public]}


@pytest.mark.slow
@pytest.mark.parametrize("command", ["compare --segments 1", "recommend --tolerance 5"])
def test_the_advice_runs_as_printed_but_is_saved_without_folders(h2fid, home, words_only, command):
    inputs = [home / "prices.csv", f"--plant={home / 'plant.toml'}", "--site", home / "site.toml"]
    document = h2fid(command, inputs, "--jobs 1 --json", ["--out", home / "run"]).json
    advised = document.get("confirming_command") or document["advice"]["command"]
    assert h2fid(shell.words_of(advised)[1:]).status == 0
    assert leaks(home / "run") == []
    digest = hashlib.sha256((home / "prices.csv").read_bytes()).hexdigest()
    files = json.loads((home / "run/summary.json").read_text())["files"]
    assert {"name": "prices.csv", "sha256": digest} in files


@pytest.mark.slow
def test_a_study_takes_paths_with_commas_and_tells_files_of_one_name_apart(h2fid, home, words_only):
    plants = ["--plant", f"{home / 'plant.toml'},{home / 'other/plant.toml'}"]
    options = "--hydrogen-price 3 --no-break-even --jobs 1 --json --out run"
    done = h2fid("study", [home / "prices.csv", "--site", home / "site.toml"], plants, options)
    assert len({row["plant"] for row in done.json["rows"]}) == 2
    assert leaks("run") == []


def test_a_report_drawn_again_leaves_out_the_folders_that_a_release_stored(h2fid, words_only):
    summary = Path(shutil.copytree(SAVED / "compare-site", "run")) / "summary.json"
    stored = json.loads(summary.read_text())
    stored["arguments"][1] = "/home/alice/prices.csv"
    stored["inputs"]["site"]["source"]["path"] = "/home/alice/site.toml"
    summary.write_text(json.dumps(stored))
    assert h2fid("report run").status == 0
    assert leaks("run") == ["summary.json"]
