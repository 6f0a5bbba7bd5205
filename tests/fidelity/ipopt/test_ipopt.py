"""The ways to Ipopt, and IDAES's view of the model."""

import os
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from cases import PLANTS, scenario
from programs import program

import compare
import fidelity
import milp
from fidelity.ipopt import solver
from fidelity.ipopt.nlp import Nlp
from fidelity.ipopt.solver import find_ipopt

posix = pytest.mark.skipif(os.name != "posix", reason="the fake executables are shell scripts")


@pytest.fixture
def real_ipopt():
    return program("ipopt")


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


def rosenbrock():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=-1), pyo.Var(initialize=2)
    model.cost = pyo.Objective(expr=(1 - model.x) ** 2 + 100 * (model.y - model.x**2) ** 2)
    return model


def problem(name):
    case = scenario(name)
    return case, milp.dispatch(case, milp.fit(case.plant)).schedule


@pytest.mark.parametrize("use", [fidelity.score, fidelity.replay, fidelity.redispatch])
@pytest.mark.parametrize("name", PLANTS)
def test_an_executable_agrees_with_the_bundled_ipopt(real_ipopt, name, use):
    case, schedule = problem(name)
    theirs, ours = (use(case, schedule, ipopt=ipopt) for ipopt in (real_ipopt, "bundled"))
    assert theirs.profit == pytest.approx(ours.profit, rel=1e-6)


@pytest.mark.parametrize("use", [fidelity.score, fidelity.replay, fidelity.redispatch])
@pytest.mark.parametrize("name", ["pem", "soe"])
def test_the_ipopt_in_idaess_folder_agrees_with_the_bundled_one(name, use, monkeypatch):
    """CI puts Ipopt 3.13.2 there, the version that `idaes get-extensions` installs."""
    if not (folder := os.environ.get("H2FID_TEST_IDAES_DATA")):
        pytest.skip("H2FID_TEST_IDAES_DATA names no folder with a bin/ipopt")
    monkeypatch.setenv("IDAES_DATA", folder)
    case, schedule = problem(name)
    theirs, ours = (use(case, schedule, ipopt=ipopt) for ipopt in ("idaes", "bundled"))
    assert theirs.profit == pytest.approx(ours.profit, rel=1e-6)


@pytest.mark.parametrize("way", ["bundled", "ipopt"])
def test_a_square_problem_is_solved_by_a_feasible_point(way):
    def is_solved(excess):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(bounds=(0, 1), initialize=0.5)
        model.square = pyo.Constraint(expr=model.x**2 == 1 + excess)
        model.cost = pyo.Objective(expr=model.x)
        return find_ipopt(way if way == "bundled" else program(way)).prepare(Nlp(model))().solved

    assert [is_solved(1e-5), is_solved(1e-3)] == [True, False]


def test_an_executable_replays_the_synthetic_week(real_ipopt):
    """MUMPS 5.8 fails here with its default scaling."""
    case = fidelity.Scenario(fidelity.preset("pem"), compare.synthetic_week().series, 3.5)
    schedule = milp.dispatch(case, milp.fit(case.plant, 1)).schedule
    model = fidelity.build_model(case, schedule, "replay")
    assert fidelity.solve_model(model, ipopt=real_ipopt).solved


@posix
def test_auto_takes_idaes_then_bundled_then_path(real_ipopt, install, monkeypatch, caplog):
    monkeypatch.setenv("PATH", str(Path(real_ipopt).parent))
    assert find_ipopt("auto").executable is None

    path = install(f'exec "{real_ipopt}" "$@"')
    assert find_ipopt("auto").executable == find_ipopt("idaes").executable == path
    assert find_ipopt("bundled").executable is None

    Path(path).write_text("broken")
    monkeypatch.setitem(sys.modules, "casadi", None)  # so that importing it fails
    solver._find.cache_clear()
    assert find_ipopt("auto").executable == real_ipopt
    assert "Skipping the bundled Ipopt" in caplog.text


@pytest.mark.slow
@posix
def test_auto_falls_back_once_if_the_executable_fails_in_mid_run(real_ipopt, install, caplog):
    path = install(f'[ -e "$0.fail" ] && echo >>"$0.fail" && exit 1\nexec "{real_ipopt}" "$@"')
    case, schedule = problem("pem")
    assert find_ipopt("auto").executable == find_ipopt("idaes").executable == path
    Path(f"{path}.fail").touch()
    with pytest.raises(fidelity.SolverError, match="did not solve the score"):
        fidelity.score(case, schedule, ipopt="idaes")

    for use in (fidelity.score, fidelity.redispatch):
        assert use(case, schedule).profit == use(case, schedule, ipopt="bundled").profit
    assert caplog.text.count(f"The Ipopt at {path} failed") == 1


@posix
def test_an_infeasible_model_is_not_blamed_on_the_executable(real_ipopt, install, caplog):
    install(f'exec "{real_ipopt}" "$@"')
    model = rosenbrock()
    model.impossible = pyo.Constraint(expr=model.x**2 + 1 <= 0)
    with pytest.raises(fidelity.SolverError, match="impossible"):
        fidelity.solve_model(model)
    assert not caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("way", ["bundled", "ipopt"])
def test_every_solve_has_a_time_limit(way, monkeypatch):
    ipopt = find_ipopt(way if way == "bundled" else program(way))
    monkeypatch.setattr(solver, "_SECONDS", 1e-9)
    monkeypatch.setattr(solver, "_SECONDS_PER_VARIABLE", 0)
    with pytest.raises(fidelity.SolverError, match=r"CpuTime|maxIterations|maxTime"):
        fidelity.solve_model(fidelity.build_model(*problem("pem")), ipopt=ipopt)


@pytest.mark.slow
@posix
def test_an_executable_that_hangs_is_ended(install):
    path = install('[ "$1" = -v ] && exit 0\nexec sleep 600')
    report = solver.Ipopt(path, "any").prepare(Nlp(rosenbrock()), seconds=0.1)()
    assert report.status == "no answer in 0.2 s"


@pytest.mark.parametrize("way", ["bundled", "ipopt"])
def test_an_options_file_in_the_working_directory_has_no_effect(way, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("ipopt.opt").write_text("max_iter 0\nprint_level 5\nobj_scaling_factor -1\n")
    model = rosenbrock()
    fidelity.solve_model(model, ipopt=way if way == "bundled" else program(way))
    assert (model.x.value, model.y.value) == pytest.approx((1, 1), abs=1e-6)
    assert capfd.readouterr() == ("", "")


def test_an_executable_takes_a_model_with_any_name(real_ipopt):
    model = rosenbrock()
    model.name = name = "H₂\nŁódź \udc80"  # No encoding can write the last.
    assert fidelity.solve_model(model, ipopt=real_ipopt).solved
    assert model.local_name == name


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


@pytest.mark.slow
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

    from idaes.core.util import scaling

    for each in (model, scoring, polishing):
        assert tools.DiagnosticsToolbox(each)._collect_potential_eval_errors() == []
        assert not list(scaling.unscaled_variables_generator(each))
        assert not list(scaling.unscaled_constraints_generator(each))
        assert not list(scaling.badly_scaled_var_generator(each, large=100, small=0))


def test_idaes_helps_to_explain_a_failed_solve():
    pytest.importorskip("idaes", reason="the idaes extra is not installed")
    model = fidelity.build_model(*problem("pem"), "replay")
    model.temperature_k[3, 1].fix(300.0)
    with pytest.raises(fidelity.SolverError, match=r"(?s)-1 Degree.*Structural singularity"):
        fidelity.solve_model(model, ipopt="bundled")
