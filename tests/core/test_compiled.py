"""The cache of compiled code may fail in any way, at no cost but time."""

import runpy

import pytest
from numba.core import config

from tests.harness.disks import filled, small_disk

SOURCE = """
from elearn.numerics.compiled import compiled

@compiled
def double(x):
    return 2 * x
"""


@pytest.fixture
def is_cached(tmp_path, monkeypatch):
    """Loads the function afresh, checks its answer, and says whether it came from the cache."""
    (source := tmp_path / "doubling.py").write_text(SOURCE)
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))

    def run():
        double = runpy.run_path(source, run_name=__name__)["double"]
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    return run


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_file_is_replaced(is_cached, tmp_path, suffix):
    assert [is_cached(), is_cached()] == [False, True]
    [file] = tmp_path.glob(f"cache/*/*.{suffix}")

    file.write_bytes(file.read_bytes()[:40])

    assert [is_cached(), is_cached()] == [False, True]


def test_a_full_disk_costs_only_the_cache(is_cached, tmp_path):
    with small_disk(tmp_path / "cache", 1) as disk:
        with filled(disk):
            assert [is_cached(), is_cached()] == [False, False]
        assert [is_cached(), is_cached()] == [False, True]
