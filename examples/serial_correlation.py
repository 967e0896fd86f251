"""CED sees serial correlation that volatility and expected shortfall largely miss."""

import numpy as np
import pandas as pd
from study import Study, draw, regress, show

from pdrawdown import models

study = Study(__doc__)
n_paths = 2 if study.small else 20


def risks(returns: pd.DataFrame) -> pd.DataFrame:
    table = returns.dd(periods_per_year=252).summary().T
    return pd.DataFrame(
        {
            "CED": returns.dd.ced(0.95, 125, tail="strict"),
            "expected shortfall": table["expected_shortfall"].astype(float),
            "volatility": returns.std(),
        }
    )


# r[t] = k r[t-1] + noise of 0.01. At k = 1 the returns themselves wander past -100%.
rows = {}
for k in np.arange(0, 100, 10 if study.small else 2) / 100:
    process = models.Garch(omega=0.01**2, alpha=0, beta=0, phi=k)
    rows[k] = risks(process.sample(15_000, n_paths=n_paths, seed=0, compound=False)).mean()
by_k = pd.DataFrame(rows).T.rename_axis("k")
show(f"AR(1) returns: the mean of {n_paths} histories of 15,000 steps", by_k.iloc[::5])
show("CED regressed on k", regress(by_k["CED"], by_k.index.to_frame()))

mixes = pd.DataFrame({share: share * study.market for share in np.arange(1, 11) / 10})
by_share = risks(mixes).rename_axis("share in the market")
show(f"{study.market.name} mixed with cash at zero return", by_share)

left, right = study.panels(1, 2)
draw(left, by_k / by_k.iloc[0], "Risk of AR(1) returns, relative to k = 0")
draw(right, by_share / by_share.iloc[-1], "Risk of market and cash, relative to the market")
study.save()
