"""A user's own file that has the name of one of our packages."""

import subprocess
import sys

import pytest

from fidelity.support.shadowing import shadowing


def test_our_own_packages_shadow_nothing():
    assert shadowing() is None


@pytest.mark.parametrize("name", ["milp", "compare"])
def test_a_script_named_like_a_package_is_told_so(tmp_path, name):
    script = tmp_path / f"{name}.py"
    script.write_text("import fidelity\n")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert f"{script.resolve()} hides h2fid's package {name}" in done.stderr


def test_the_command_names_the_file_and_works_once_it_is_renamed(tmp_path):
    def run():
        command = [sys.executable, "-m", "compare", "plant", "pem"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    (tmp_path / "milp.py").write_text("raise SystemExit('imported')\n")
    done = run()
    assert done.returncode == 2
    assert "Rename it, for example to my_milp.py" in done.stderr
    (tmp_path / "milp.py").rename(tmp_path / "my_milp.py")
    (tmp_path / "milp").mkdir()  # A folder of results is no package.
    assert run().returncode == 0
