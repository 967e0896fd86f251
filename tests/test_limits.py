import numpy as np
import pandas as pd
import pytest

from pdrawdown import DrawdownError, models, rules


def wide():
    return pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (30, 30_000))).dd


@pytest.mark.parametrize(
    "call",
    [
        lambda panel: panel.dd.ced_frontier(points=10**9),
        lambda panel: models.Normal().sample(10**12),
        lambda panel: panel["a"].dd.backtest_bands(lookback=500, n_paths=5 * 10**7),
        lambda panel: panel.dd.ced_surface([0.9], range(1, 10**12)),
        lambda panel: rules.Ladder({rung / 2000: 0.5 for rung in range(1, 1002)}),
        lambda panel: (
            panel["a"]
            .dd.forecast(10**6, model="brownian", n_paths=3000)
            .control(rules.Stop(0.1), delay=10**30)
        ),
        lambda panel: pd.DataFrame(np.zeros((30, 1001))).dd.compare(),
        lambda panel: pd.DataFrame(np.broadcast_to(0.0, (10**7, 3)), copy=False).dd.compare(),
        lambda panel: wide().min_ced(window=5),
        lambda panel: wide().vol_parity(window=5),
        lambda panel: wide().walk_forward(window=5, lookback=20, rebalance=5),
    ],
)
def test_a_request_that_is_too_large_is_refused(panel, call):
    with pytest.raises(DrawdownError, match="limit of"):
        call(panel)
