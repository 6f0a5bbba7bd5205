"""The ways to Ipopt, and IDAES's view of the model."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from cases import scenario

import fidelity
import milp
from fidelity.ipopt import find_ipopt

posix = pytest.mark.skipif(os.name != "posix", reason="the fake executables are shell scripts")


@pytest.fixture
def pounce():
    found = shutil.which("pounce", path=Path(sys.executable).parent)
    return found or pytest.skip("pounce-solver, which stands in for an executable, is absent")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a script where `idaes get-extensions` puts Ipopt."""
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    monkeypatch.setenv("PATH", os.defpath)

    def install(script):
        path = tmp_path / "bin/ipopt"
        path.parent.mkdir()
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        return str(path)

    return install


def problem(name):
    case = scenario(name)
    return case, milp.dispatch(case, milp.fit(case.plant)).schedule


@pytest.mark.parametrize("use", [fidelity.score, fidelity.replay, fidelity.redispatch])
@pytest.mark.parametrize("name", ["pem", "soe"])
def test_an_executable_agrees_with_the_bundled_ipopt(pounce, name, use):
    case, schedule = problem(name)
    theirs, ours = (use(case, schedule, ipopt=ipopt) for ipopt in (pounce, "bundled"))
    assert theirs.profit == pytest.approx(ours.profit, rel=1e-6)


@posix
def test_the_executable_of_idaes_is_preferred(install, pounce):
    path = install(f'exec "{pounce}" "$@"')
    assert find_ipopt("auto").executable == find_ipopt("idaes").executable == path
    assert find_ipopt("bundled").executable is None


@posix
@pytest.mark.parametrize(
    "script", ["echo 'liblapack.so.3: not found' >&2; exit 127", "echo Ipopt 3.13.2"]
)
def test_a_broken_executable_is_skipped_with_a_note(install, script, caplog):
    path = install(script)
    assert find_ipopt("auto").executable is None
    assert f"Skipping the Ipopt at {path}" in caplog.text
    with pytest.raises(fidelity.SolverError, match=r"is broken.*--ipopt bundled"):
        find_ipopt("idaes")


def test_a_missing_executable_is_bad_input(install):
    with pytest.raises(fidelity.InputError, match="idaes get-extensions"):
        find_ipopt("idaes")
    with pytest.raises(fidelity.InputError, match="is no executable"):
        find_ipopt("no/such/ipopt")


@pytest.mark.parametrize("name", ["pem", "soe", "alkaline"])
def test_idaes_finds_the_model_square_and_regular(name):
    tools = pytest.importorskip("idaes.core.util", reason="the idaes extra is not installed")
    from idaes.core.util.model_statistics import degrees_of_freedom

    case, schedule = problem(name)
    model = fidelity.build_model(case, schedule, "replay")
    assert degrees_of_freedom(model) == 0
    assert not any(tools.DiagnosticsToolbox(model).get_dulmage_mendelsohn_partition())

    running, standby = ((schedule["state"] == x).sum() for x in ("production", "standby"))
    scoring, polishing = (fidelity.build_model(case, schedule, x) for x in ("score", "redispatch"))
    assert running + standby <= degrees_of_freedom(scoring) <= 2 * running + standby
    assert degrees_of_freedom(polishing) >= degrees_of_freedom(scoring) + running


def test_idaes_helps_to_explain_a_failed_solve():
    pytest.importorskip("idaes", reason="the idaes extra is not installed")
    model = fidelity.build_model(*problem("pem"), "replay")
    model.temperature_k[3, 1].fix(300.0)
    with pytest.raises(fidelity.SolverError, match=r"(?s)-1 Degree.*Structural singularity"):
        fidelity.solve_model(model, ipopt="bundled")
