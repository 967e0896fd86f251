"""One history, written in other ways, gives the same answer from every method, or a warning.

The methods are found by inspection and their arguments by name, so a new one cannot escape.
"""

import inspect
import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdrawdown
from pdrawdown import DrawdownAccessor, DrawdownWarning

METHODS = [
    name
    for name, _ in inspect.getmembers(DrawdownAccessor, inspect.isfunction)
    if not name.startswith("_") and name != "high_low"  # It only returns another accessor.
]
BY_NAME = {
    "window": 6,
    "n_paths": 100,
    "seed": 0,
    "model": "brownian",
    "horizon": 5,
    "lookback": 40,
    "alphas": [0.9],
    "windows": [6],
    "rule": "QE",
    "depth": 0.02,
    "target": 0.05,
    "max_ced": 0.5,
    "points": 2,
}
PAGES = ("report", "compare")  # These take seconds, so they try one writing.
SLOW = (*PAGES, "ced_interval")
PERIODS = {"first": ("2010-03-31", "2010-06-30"), "rest": ("2010-06-30", None)}
BY_METHOD = {
    "stress": {"periods": PERIODS},
    "attribution": {"periods": PERIODS, "rebalance": "QE"},
    "control": {"rule": pdrawdown.rules.Stop(0.02, wait=2), "cost": 0.001, "cash": 0.02},
    "portfolio": {"rebalance": "QE"},
    "bootstrap": {"periods": 50},
    "ced_by_frequency": {"window": "6M", "rules": ["ME"]},
    "ced_interval": {"n_paths": 20},
    "rolling_contributions": {"step": 40},
    "walk_forward": {"method": "vol_parity", "rebalance": "QE"},
    "recovery_model": {"window": None},
}


class Writing(NamedTuple):
    kind: str | None = None
    relabel: object = None


def at(dates):
    return lambda table: table.set_axis(dates(table.index))


WRITINGS = {
    "prices": Writing("prices"),
    "percent": Writing("percent"),
    "log": Writing("log"),
    "newest first": Writing("prices", lambda table: table.iloc[::-1]),
    "shuffled": Writing("returns", lambda table: table.sample(frac=1, random_state=0)),
    "text": Writing(None, at(lambda dates: dates.strftime("%d %b %Y"))),
    "integers": Writing(None, at(lambda dates: dates.strftime("%Y%m%d").astype(int))),
    "Tokyo": Writing("prices", lambda table: table.tz_localize("Asia/Tokyo")),
    "closes": Writing(None, lambda table: table.shift(freq="16h").tz_localize("America/New_York")),
    "gaps": Writing("prices", lambda table: table.asfreq("D")),
}
MONTHLY_WRITINGS = {
    "firsts": Writing("prices", lambda table: table.to_period("M").to_timestamp()),
    "returns on firsts": Writing(None, lambda table: table.to_period("M").to_timestamp()),
    "periods": Writing(None, lambda table: table.to_period("M")),
    "month as text": Writing("prices", at(lambda dates: dates.strftime("%Y-%m"))),
    "trading days": Writing(None, at(lambda dates: dates.map(pd.offsets.BMonthEnd().rollback))),
    "gaps": WRITINGS["gaps"],
}


def market():
    """Return daily prices of three assets and, last, their benchmark."""
    rng, days = np.random.default_rng(3), pd.bdate_range("2009-12-31", "2019-12-31")
    moves = rng.normal(6e-4, 0.006, (len(days), 1)) + rng.normal(0, 0.004, (len(days), 4))
    return pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), days, ["a", "b", "c", "index"])


def written(prices, writing):
    returns = prices.pct_change().iloc[1:]
    kinds = {"prices": prices, "percent": 100 * returns, "log": np.log1p(returns)}
    table = kinds.get(writing.kind, returns)
    return (writing.relabel(table) if writing.relabel else table).dd(kind=writing.kind)


def numbers(result):
    """Return the figures in a result, without the labels, which differ by design."""
    if isinstance(result, dict):
        return np.concatenate([numbers(each) for each in result.values()])
    if isinstance(result, pd.Series | pd.DataFrame):
        cells = pd.DataFrame(result).drop(columns=["start", "end", "peak"], errors="ignore")
        cells = cells.drop(["start", "end"], errors="ignore") if "mdd" in cells.index[:9] else cells
        dated = cells.columns.astype(str).str.contains("trough$|recovery$|peak$|date")
        cells = cells.loc[:, ~dated | cells.columns.astype(str).str.startswith("to_")]
        found = [each for each in cells.to_numpy(object).ravel() if isinstance(each, float)]
        return np.array([each for each in found if each == each])
    if isinstance(result, pdrawdown.Control):
        return np.concatenate([numbers(result.returns), numbers(result.summary())])
    if isinstance(result, pdrawdown.Selection):
        return np.array([result.sharpe, result.expected_sharpe])
    if isinstance(result, pdrawdown.Scenarios):
        return numbers(result.to_frame())
    if hasattr(result, "read_text"):
        text = re.sub(
            r"(?s)<(script|style).*?</\1>|<[^>]*>", " ", result.read_text(encoding="utf-8")
        )
        return np.array(re.findall(r"(-?\d+\.\d+)%", text), float)
    for name in ("weights", "samples", "params", "periods", "mdd"):
        if hasattr(result, name):
            return numbers(getattr(result, name))
    raise AssertionError(f"Say how to compare a {type(result).__name__}.")


def answer(name, prices, writing, benchmark, folder):
    """Return a method's figures, and the causes of its warnings."""
    dd = written(prices[["a", "b", "c"]], writing)
    known = BY_NAME | {"benchmark": benchmark, "factors": benchmark, "path": folder / "page.html"}
    parameters = inspect.signature(getattr(dd, name)).parameters
    arguments = {each: known[each] for each in parameters if each in known}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DrawdownWarning)
        result = getattr(dd, name)(**arguments | BY_METHOD.get(name, {}))
        if name == "resample":  # It keeps the kind.
            result = result.dd(kind=writing.kind).to_returns()
        if name in ("drawdown", "time_under_water") and writing.kind == "prices":
            result = result.dropna().iloc[1:]  # A first price has a row, and a depth of 0.
        if name == "stop_time":
            rows = dd.to_returns().dropna().index
            result = result.map(lambda label: float(rows.get_loc(label)))
    return numbers(result), len(caught)


@pytest.mark.parametrize("monthly", [False, True], ids=["daily", "monthly"])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow if name in SLOW else ()) for name in METHODS]
)
def test_every_writing_gives_the_same_answer_or_a_warning(name, monthly, tmp_path):
    daily = market()
    prices = daily.resample("ME").last() if monthly else daily[:"2010"]
    plain = written(daily["index"], Writing())
    expected, usual_warnings = answer(name, prices, Writing(), plain, tmp_path)
    assert len(expected) or name == "audit"
    writings = list((MONTHLY_WRITINGS if monthly else WRITINGS).items())
    others = list(WRITINGS.values())
    rng = np.random.default_rng(METHODS.index(name))
    for label, writing in writings[: 1 if name in PAGES else None]:
        benchmark = written(daily["index"], others[rng.integers(len(others))])
        found, count = answer(name, prices, writing, benchmark, tmp_path)
        if count == usual_warnings:
            assert_allclose(found, expected, rtol=1e-4, atol=1e-6, err_msg=label)
        else:
            assert label in ("gaps", "shuffled"), f"Clean data warns when written as {label}."


def test_the_inspection_finds_the_methods():
    assert {"ced", "report", "relative_to"} < set(METHODS) < set(dir(pdrawdown.DrawdownAccessor))
