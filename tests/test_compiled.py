"""Kernels give the same bits interpreted and compiled, and are compiled only when that pays."""

import math
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import pdrawdown
from pdrawdown import _compiled
from pdrawdown._arrays import Ragged
from pdrawdown._tails import entropic_tails

CALLS = {
    **{name: {} for name in ("drawdown", "mdd", "dar", "cdar", "edar", "ulcer", "pain", "calmar")},
    **{name: {} for name in ("ratios", "episodes", "time_under_water", "to_returns")},
    **{name: {"window": 20} for name in ("ced", "rolling_mdd", "rolling_ced", "rolling_episodes")},
    **{name: {"window": "30D"} for name in ("summary", "screen", "contributions")},
}


@pytest.fixture
def force():
    before = _compiled._Kernel.forced
    yield _compiled.force
    _compiled.force(before)


def table(case):
    values = np.random.default_rng(0).normal(0.0005, 0.01, (540, 4))
    if case == "ruin":
        values[300, 0], values[301:, 0], values[-1, 1] = -1, 0, -1
    elif case == "gaps":
        values[::17, 0] = values[:200, 1] = values[400:, 2] = values[50:60, 3] = np.nan
    elif case == "overflow":
        values[100:400, 0], values[100:400, 1], values[7:9, 2] = 50, -0.99, 1e200
    elif case == "flat":
        values[:, 0], values[:, 1], values[1:, 2] = 0, 0.001, np.nan
    return pd.DataFrame(values, pd.bdate_range("2020", periods=len(values)), list("abcd"))


def outcome(accessor, name):
    """Return a call's result, with every digit, or its refusal; and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = getattr(accessor, name)(**CALLS[name])
            result = result.to_csv() if hasattr(result, "to_csv") else repr(result)
        except pdrawdown.DrawdownError as error:
            result = f"refused: {error}"
    return result, [str(each.message) for each in caught]


@pytest.mark.parametrize("options", [{}, {"compound": False}, {"kind": "prices"}], ids=str)
@pytest.mark.parametrize("case", ["plain", "ruin", "gaps", "overflow", "flat"])
@pytest.mark.slow
def test_historical_measures_give_the_same_bits_and_warnings_both_ways(force, case, options):
    data = table(case)
    if "kind" in options:
        data = 100 * (1 + data.clip(upper=2)).cumprod()
    found = []
    for compiled in (False, True):
        force(compiled)
        found.append({name: outcome(data.dd(**options), name) for name in CALLS})
    assert found[0] == found[1]
    assert sum(result.startswith("refused") for result, _ in found[0].values()) <= 2


def test_an_interpreted_kernel_neither_raises_nor_warns_where_compiled_code_would_not(force):
    @_compiled.kernel
    def extremes(zero, large):
        return 1 / zero, math.log(zero), math.exp(large), large * large, math.sqrt(zero - 1)

    force(False)
    with warnings.catch_warnings(action="error"), np.errstate(all="raise"):
        assert repr(extremes(0.0, large=1e200)) == "(inf, -inf, inf, inf, nan)"


def test_threads_agree_while_kernels_change_from_one_form_to_the_other(force):
    data = table("plain")["a"]
    expected = data.dd.ced(window=20)
    force(False)
    with ThreadPoolExecutor(4) as pool:
        calls = [pool.submit(data.dd.ced, window=20) for _ in range(40)]
        calls[10].result()
        force(True)
    assert {call.result() for call in calls} == {expected}


@pytest.mark.parametrize("alpha", [0.01, 0.5, 0.95, 0.99])
def test_entropic_tails_are_the_minimum_that_defines_them(alpha):
    samples = [np.random.default_rng(size).exponential(size=size) for size in (150, 1000)]
    *found, empty = entropic_tails(Ragged.of([*samples, np.empty(0)]), alpha)
    for sample, ours in zip(samples, found):

        def bound(z, sample=sample):
            return z * (special.logsumexp(sample / z) - math.log(len(sample) * (1 - alpha)))

        least = optimize.minimize_scalar(bound, bounds=(1e-3, 100), options={"xatol": 1e-9})
        assert ours == pytest.approx(least.fun, rel=1e-11)
    assert np.isnan(empty)


def in_a_new_process(code, folder):
    path = os.pathsep.join([str(Path(pdrawdown.__file__).parents[1]), str(folder)])
    variables = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": path}
    return subprocess.check_output([sys.executable, "-c", code], env=variables, text=True).split()


@pytest.mark.slow
def test_a_first_answer_loads_no_numba(tmp_path):
    code = """
import sys, pdrawdown
panel = pdrawdown.datasets.panel().tail(5000)
dd = panel["SP500"].dd
dd.ced(), dd.mdd(), dd.summary(), dd.episodes(), panel.dd.contributions()
long = panel.iloc[list(range(5000)) * 5].reset_index(drop=True).fillna(0)
long.dd.ced_parity(), long.dd.contributions()
print("numba" in sys.modules)
"""
    assert in_a_new_process(code, tmp_path) == ["False"]


@pytest.mark.slow
def test_large_work_and_long_loops_compile_and_the_cache_follows_other_files(tmp_path):
    (tmp_path / "outer.py").write_text("""
from pdrawdown._compiled import kernel
from inner import OFFSET, scale
@kernel
def first(values):
    return scale(values[0]) + OFFSET
""")
    inner = """
from pdrawdown._compiled import kernel
OFFSET, FACTOR = {}, {}
@kernel
def scale(value):
    return FACTOR * value
"""
    code = """
import sys; sys.dont_write_bytecode = True
import numpy, outer
for _ in range({}):
    found = outer.first(numpy.ones({}))
print(found, len(outer.first.compiled.signatures), len(outer.first.compiled.stats.cache_hits))
"""
    for offset, factor, calls, size, cached in (
        (1, 2, 10_000, 1, "0"),
        (1, 2, 1, 1_000_000, "1"),
        (1, 3, 1, 1_000_000, "0"),
        (5, 3, 1, 1_000_000, "0"),
    ):
        (tmp_path / "inner.py").write_text(inner.format(offset, factor))
        found = in_a_new_process(code.format(calls, size), tmp_path)
        assert found == [str(float(offset + factor)), "1", cached]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["*.nbi", "*.nbc", "*scale*.nbi", "full"])
def test_a_damaged_or_full_cache_fails_no_call(tmp_path, fault):
    (tmp_path / "loops.py").write_text("""
from pdrawdown._compiled import compiled_kernel
@compiled_kernel
def scale(value):
    return 2 * value
@compiled_kernel
def double(values):
    values[0] = scale(values[0])
    return values[0]
""")
    code = "import numpy, loops; print(*(loops.double(numpy.ones(1, kind)) for kind in {!r}))"
    assert in_a_new_process(code.format("d"), tmp_path) == ["2.0"]
    if fault == "full":
        pytest.importorskip("resource")
        code = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)); {code}"
    else:
        files = list((tmp_path / "cache").rglob(fault))
        assert files
        for file in files:
            file.write_bytes(file.read_bytes()[:40])
    # The second call needs a new form, long after the first has chosen to compile.
    assert in_a_new_process(code.format("di"), tmp_path) == ["2.0", "2"]
