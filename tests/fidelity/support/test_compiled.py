"""A cached kernel is compiled again when anything that went into it changes, and only then."""

import gc
import subprocess
import sys

import pytest
from cases import EVENTFUL, prices, scenario
from numba.core.runtime import _nrt_python, rtsys

import compare
import fidelity

FILES = {
    "outer": """
import table
from fidelity.support.compiled import kernel
from middle import middle

@kernel
def outer(pair):
    return middle() + table.TABLE[1000] + pair.low + LATE

LATE = table.LATE
""",
    "middle": """
from fidelity.support.compiled import helper, inlined
from table import CONSTANT

@helper
def middle():
    return (lambda: inner())()

@inlined
def inner():
    return CONSTANT + {code}

def unrelated():
    return {unrelated}
""",
    "table": """
from collections import namedtuple
import numpy as np

CONSTANT, LATE, UNUSED = {constant}, {late}, {unrelated}
TABLE = np.zeros(2000)
TABLE[1000] = {entry}
Pair = namedtuple("Pair", "{fields}")
""",
}
SCRIPT = """
from outer import outer, table
print(outer(table.Pair(0, 32)), len(outer.stats.cache_hits))
"""


@pytest.mark.slow
def test_code_constants_and_fields_from_other_files_reach_a_cached_kernel(tmp_path):
    values = dict.fromkeys(("code", "constant", "late", "entry", "unrelated"), 0)
    values["fields"] = "low high"

    def run(**changes):
        values.update(changes)
        for name, text in FILES.items():
            if name != "outer" or not changes:  # Numba would notice a change to that one.
                (tmp_path / f"{name}.py").write_text(text.format(**values))
        script = f"import sys; sys.dont_write_bytecode = True; sys.path.append({str(tmp_path)!r})"
        printed = subprocess.check_output([sys.executable, "-c", script + SCRIPT], text=True)
        return tuple(map(float, printed.split()))

    assert run() == (0, 0)
    assert run(unrelated=1) == (0, 1)
    assert run(code=1) == (1, 0)
    assert run(constant=2) == (3, 0)
    assert run(late=4) == (7, 0)
    assert run(entry=8) == (15, 0)
    assert run(fields="high low") == (47, 0)


@pytest.mark.slow
@pytest.mark.parametrize("fit", ["edges", "curve"])
def test_kernels_free_what_they_allocate(fit):
    """An `in_place` function that made an array would leak it, without any error."""
    wind, demand = prices([7.0] * len(EVENTFUL)), {"min_kg": 500, "shortfall_price_per_kg": 6}
    case = scenario(site=fidelity.Site(renewable_mw=wind, period="6h", store_kg=300, **demand))

    def still_allocated():
        compare.compare(case, segments=[4], fits=[fit], jobs=1)
        gc.collect()
        counts = rtsys.get_allocation_stats()
        return counts.alloc - counts.free, counts.alloc

    _nrt_python.memsys_enable_stats()
    try:
        (before, made), (after, made_again) = still_allocated(), still_allocated()
    finally:
        _nrt_python.memsys_disable_stats()
    assert made_again > made + 100
    assert after <= before
