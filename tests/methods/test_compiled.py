"""Neither the cache of machine code nor the compiler can stop an analysis or change its numbers."""

import errno
import importlib.util
import os
import subprocess
import sys
import threading

import numba
import numpy as np
import pytest
import xarray as xr
from numba.core.caching import IndexDataCacheFile

import neotuning as nt
from neotuning.decoding.models import kde
from neotuning.methods.compiled import compiled, shuffle_kernel
from tests.builders import poisson_trials


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives a loop as a new process would find it, with its cache below `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def loop(factor=3):
        source, text = tmp_path / "loop.py", f"def scale(x):\n    return {factor} * x\n"
        if not source.exists() or source.read_text() != text:
            source.write_text(text)
        module = importlib.util.module_from_spec(importlib.util.spec_from_file_location("loop", source))
        monkeypatch.setitem(sys.modules, "loop", module)
        exec(compile(text, source, "exec"), vars(module))
        return compiled(module.scale)

    return loop


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros within": lambda content: content[:100] + bytes(len(content[100:600])) + content[600:],
}


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_cache_is_written_again(fresh, tmp_path, damage, ending):
    fresh()(2)
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        loop = fresh()
        assert (loop(2), loop.stats.cache_hits.total()) == (6, hits)


def test_a_full_disk_neither_stops_a_loop_nor_brings_back_older_code(fresh, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    fresh(3)(2)
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert [fresh(50)(2), fresh(50)(2)] == [100, 100]


def test_a_cache_that_cannot_be_written_is_done_without(fresh, tmp_path):
    loop = fresh()
    (tmp_path / "cache").rename(tmp_path / "moved")
    (tmp_path / "cache").write_text("a file where the folder was")
    assert loop(2) == 6


def shuffle_test():
    labels = np.array([0, 1, 2] * 6)
    trials = poisson_trials(8 + np.outer(labels, [0, 9]), labels)
    return nt.Significance(shuffles=39, correction="max", step="250ms").run(trials, jobs=1)


def test_the_shuffle_test_runs_in_numpy_where_it_cannot_be_compiled(monkeypatch):
    def refused(*_):
        raise RuntimeError("LLVM IR parsing error")

    expected = shuffle_test()
    monkeypatch.setattr(kde, "_CANNOT_COMPILE", threading.Event())
    monkeypatch.setattr(shuffle_kernel, "_add_exact", refused)
    with pytest.warns(nt.NeotuningWarning, match="could not be compiled.*LLVM"):
        xr.testing.assert_allclose(shuffle_test().data, expected.data, atol=1e-5)


def test_the_shuffle_test_runs_with_the_compiler_switched_off(tmp_path):
    script = f"import sys; from {__name__} import shuffle_test; shuffle_test().save(sys.argv[1])"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script, tmp_path / "plain.nc"], env=environment, check=True)
    xr.testing.assert_allclose(nt.load_result(tmp_path / "plain.nc").data, shuffle_test().data, atol=1e-5)
