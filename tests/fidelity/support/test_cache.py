"""The disk cache never changes a result, whatever has happened to it."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from fidelity.support import cache

TABLE = np.arange(50.0)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("H2FID_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("H2FID_NO_CACHE", raising=False)
    return tmp_path / "cache"


def is_computed(*inputs):
    calls = []

    def compute():
        calls.append(inputs)
        return {"table": TABLE, "text": np.array(repr(inputs))}

    found = cache.cached(inputs, compute)
    assert found.keys() == {"table", "text"}
    assert (found["table"].tolist(), str(found["text"])) == (TABLE.tolist(), repr(inputs))
    return bool(calls)


def test_an_entry_is_found_by_its_inputs_the_code_and_the_libraries(folder, monkeypatch):
    long = np.zeros(5000)
    changed = np.where(np.arange(5000) == 2500, 1e-300, long)
    cases = [(1, 23), (12, 3), (0.1,), (np.nextafter(0.1, 1),), (long,), (changed,), (long[None],)]
    assert all(is_computed(*inputs) for inputs in cases)
    assert not any(is_computed(*inputs) for inputs in cases)
    monkeypatch.setattr(cache, "_SOURCE", "a later release")
    assert is_computed(1, 23)
    monkeypatch.setattr(cache, "version", lambda _: "99")
    monkeypatch.setattr(cache, "_versions", cache._versions.__wrapped__)
    assert is_computed(1, 23)


def test_it_can_be_switched_off(folder, monkeypatch):
    monkeypatch.setenv("H2FID_NO_CACHE", "1")
    assert is_computed(1)
    assert is_computed(1)
    assert not folder.exists()


def test_a_damaged_entry_is_replaced(folder):
    is_computed(1)
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    for at in range(0, len(whole), 7):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :])
        is_computed(1)  # Some bytes mean nothing. The result is checked either way.
    for content in (b"", whole[:-30]):
        path.write_bytes(content)
        assert is_computed(1)
        assert not is_computed(1)


def test_an_entry_under_another_name_is_not_believed(folder):
    is_computed(1), is_computed(2)
    one, other = folder.iterdir()
    one.write_bytes(other.read_bytes())
    assert is_computed(1) != is_computed(2)


def test_a_pickle_is_never_loaded(folder):
    class Marker:
        def __reduce__(self):
            return Path.touch, (folder / "loaded",)

    is_computed(1)
    np.savez(next(folder.iterdir()), table=np.array([Marker()]))
    assert is_computed(1)
    assert not (folder / "loaded").exists()


def test_a_folder_that_cannot_be_made_or_written_only_costs_time(folder, monkeypatch):
    folder.write_text("a file in the way")
    assert is_computed(1)
    folder.unlink()

    def disk_full(file, **_):
        file.write(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(np, "savez", disk_full)
    assert is_computed(1)
    assert not list(folder.iterdir())


def test_its_size_is_bounded_and_only_its_own_stalest_files_go(folder, monkeypatch):
    is_computed(1), is_computed(2)
    for path in folder.iterdir():
        os.utime(path, (1, 1))
    monkeypatch.setattr(cache, "MOST_BYTES", sum(x.stat().st_size for x in folder.iterdir()))
    (mine := folder / "h2fid-results.npz").write_bytes(bytes(10_000))
    assert [is_computed(n) for n in (1, 3, 1, 3, 2)] == [False, True, False, False, True]
    assert mine.exists()
    assert len(list(folder.iterdir())) == 3


def test_runs_at_once_share_it(folder):
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(is_computed, [n // 8 for n in range(80)]))
    assert len(list(folder.iterdir())) == 10
    assert not any(map(is_computed, range(10)))
