from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real price files and reference figures, which is not distributed."""
    if not (SHARED / "prices").is_dir():
        pytest.skip("real price files belong to their publishers and are not in ../shared")
    return SHARED
