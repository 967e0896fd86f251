import io
import pickle

import numpy as np
import pandas as pd
import pytest

from pdrawdown import DrawdownWarning


@pytest.fixture
def gappy(prices):
    table = pd.DataFrame({"a": prices, "b": prices}).iloc[:400]
    table.iloc[[50, 51, 200, 201, 202], 0] = table.iloc[[90, 91], 1] = np.nan
    return table


@pytest.fixture
def good(gappy):
    return gappy.dd(kind="prices").to_returns()


@pytest.mark.parametrize(
    "change",
    [
        lambda good: good["a"],
        lambda good: good.iloc[100:],
        lambda good: good.rename(columns=str.upper).reset_index(drop=True),
        lambda good: good[["a"]].join(good["b"].fillna(0).set_axis(good.index).rename("c")),
        lambda good: good[["a"]].join(pd.Series(-0.001, good.index, name="other")),
        lambda good: pd.concat([good, pd.Series(-0.001, good.index)], axis=1),
        lambda good: pd.concat([good.iloc[:100], good.iloc[100:]]),
        lambda good: -0.5 * good,
        lambda good: good.astype("float32"),
        lambda good: good.astype("Float64"),
        lambda good: pickle.loads(pickle.dumps(good.iloc[10:] * 2)),
    ],
)
def test_the_mark_stays_with_the_gaps(good, change):
    changed = change(good)
    assert np.array_equal(changed.dd.mdd(), changed.dd(kind="returns").mdd())


def test_the_mark_survives_parquet(good):
    pytest.importorskip("pyarrow")
    assert pd.read_parquet(io.BytesIO(good.to_parquet())).dd.mdd().equals(good.dd.mdd())


def test_the_mark_covers_no_other_column(gappy, good, prices):
    same_gaps = prices.iloc[:400].copy()
    same_gaps.iloc[90] = np.nan
    for levels in (gappy["a"], same_gaps):
        with pytest.warns(DrawdownWarning, match="^Column 'z': No gap"):
            good.assign(z=levels / levels.shift() - 1).dd.mdd()


def test_changes_of_marked_prices_still_lose_moves(gappy):
    levels = gappy.dd(kind="prices").resample("D")
    with pytest.warns(DrawdownWarning, match="'a', 'b': No gap"):
        (levels / levels.shift() - 1).dd.mdd()


def test_the_mark_of_an_older_release_holds(good):
    old = good.fillna(9).replace(9, np.nan)
    old.attrs = {}
    with pytest.warns(DrawdownWarning, match="No gap"):
        old.dd.mdd()
    old.attrs = {"pdrawdown_moves_kept": True}
    assert old.dd.mdd().equals(good.dd.mdd())
