"""Public functions give the same figures in threads. A crash would end pytest, so not in it."""

import subprocess
import sys

import pytest

SCRIPT = """
import sys
from concurrent.futures import ThreadPoolExecutor

import compare, fidelity, milp

prices = compare.synthetic_week(end="2024-05-13").series
scenario = fidelity.Scenario(fidelity.preset("pem"), prices, 3.5)
other = fidelity.Scenario(scenario.plant, prices, 5)
fit = milp.fit(scenario.plant, 1)
schedule = milp.dispatch(scenario, fit).schedule

def solve_own_model():
    model = fidelity.build_model(scenario, schedule)
    return fidelity.solve_model(model).solved

works = [
    lambda: fidelity.redispatch(scenario, schedule).profit,
    lambda: fidelity.redispatch(other, schedule).profit,
    lambda: fidelity.score(other, schedule).profit,
    lambda: fidelity.optimum(scenario).profit,
    lambda: milp.dispatch(scenario, fit, milp.Settings(engine="highs")).profit,
    solve_own_model,
]
sys.setswitchinterval(1e-4)
with ThreadPoolExecutor(6) as threads:
    together = list(threads.map(lambda work: work(), works * 3))
    list(threads.map(fidelity.build_minlp, [scenario] * 60))
print(together == [work() for work in works] * 3)
"""


@pytest.mark.slow
def test_solves_in_threads_equal_those_in_turn():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "True\n"), done.stderr
