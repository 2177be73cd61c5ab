"""The cache of compiled code may fail in any way, at no cost but time."""

import importlib
import runpy
import subprocess
import sys

import pytest
from numba.core import config

from elearn.numerics.compiled import BusyLoop, compiled
from tests.harness.disks import filled, small_disk
from tests.harness.waiting import wait_until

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


PACKAGE = {
    "__init__": "",
    "limits": "STEP = 1\nUNUSED = 0",
    "inner": """
from elearn.numerics.compiled import compiled
from loops.limits import STEP

@compiled
def advance(x):
    return x + STEP

def unrelated():
    return 0
""",
    "middle": """
from elearn.numerics.compiled import compiled
from loops import inner

@compiled
def relay(x):
    return inner.advance(x)
""",
    "outer": """
from elearn.numerics.compiled import compiled
from loops.middle import relay

@compiled
def answer(x):
    return 10 * relay(x)
""",
}


def test_the_cache_follows_callees_and_constants_in_other_files(tmp_path, monkeypatch):
    (folder := tmp_path / "loops").mkdir()
    for name, source in PACKAGE.items():
        (folder / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python's own cache goes by seconds

    def after_editing(name, old, new):
        file = folder / f"{name}.py"
        file.write_text(file.read_text().replace(old, new))
        try:
            answer = importlib.import_module("loops.outer").answer
            return answer(3), "cached" if answer.stats.cache_hits else "compiled"
        finally:
            for module in [each for each in sys.modules if each.partition(".")[0] == "loops"]:
                del sys.modules[module]

    assert after_editing("inner", "", "") == (40, "compiled")
    assert after_editing("inner", "return 0", "return 1") == (40, "cached")
    assert after_editing("limits", "UNUSED = 0", "UNUSED = 1") == (40, "cached")
    assert after_editing("inner", "x + STEP", "x - STEP") == (20, "compiled")
    assert after_editing("limits", "STEP = 1", "STEP = 2") == (10, "compiled")


SHAPED = """
from typing import NamedTuple
from elearn.numerics.compiled import compiled, compiled_method

class Square(NamedTuple):
    side: int

    @compiled_method
    def measure(self, times):
        return times * self.side ** {power}

@compiled
def twice(shape):
    return shape.measure(2)

print(twice(Square(3)))
"""


def test_a_change_to_an_arguments_method_is_compiled_again(tmp_path):
    def run(power):
        (tmp_path / "shaped.py").write_text(SHAPED.format(power=power))
        return int(subprocess.check_output([sys.executable, tmp_path / "shaped.py"]))

    assert [run(2), run(3)] == [18, 54]


def test_a_busy_loop_is_compiled_only_once_it_is_often_wanted():
    loop = BusyLoop.of(compiled(lambda x: x + 1), 0)
    for _ in range(49):
        loop.want()
    assert loop.run is None

    loop.want()

    assert wait_until(lambda: loop.run, "the loop to be compiled")(41) == 42
