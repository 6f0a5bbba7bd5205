"""A cached kernel is compiled again when code that went into it changes."""

import subprocess
import sys


def test_a_change_two_imports_away_reaches_a_cached_kernel(tmp_path):
    def write(name, decorator, body, imports=""):
        (tmp_path / f"{name}.py").write_text(
            f"from fidelity.support.compiled import {decorator}\n{imports}\n"
            f"@{decorator}\ndef {name}():\n    return {body}\n"
        )

    write("outer", "kernel", "middle()", "from middle import middle")
    write("middle", "helper", "inner()", "from inner import inner")
    for value in (1, 20):
        write("inner", "inlined", value)
        script = (
            f"import sys; sys.path.append({str(tmp_path)!r}); import outer; print(outer.outer())"
        )
        assert int(subprocess.check_output([sys.executable, "-c", script])) == value
