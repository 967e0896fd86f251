"""Long horizons, after Bermin and Holm (2025), and Meilijson's bounds for trailing stops."""

import numpy as np
import pandas as pd
from study import Study, draw, show

from pdrawdown import models, theory

study = Study(__doc__)
years = pd.Index([1, 3, 10, 40, 100, 300, 1000], name="years")
distributions = {"exact": theory.brownian_mdd, "conservative": theory.conservative_mdd}
table = pd.DataFrame(
    {
        name: distribution(0.1, 0.2, years).quantile(0.9)
        for name, distribution in distributions.items()
    },
    years,
)
long = years[years >= 40]  # Gumbel's distribution warns before that.
table.loc[long, "Gumbel"] = theory.gumbel_mdd(0.1, 0.2, long).quantile(0.9)
show("The 90% quantile of the MDD, log drift 0.1 and sigma 0.2", table)

dd = study.market.dd
facts = {"MDD": dd.mdd(), "Brownian expectation": dd.expected_mdd(), "riskiness": dd.riskiness()}
show(study.market.name, pd.Series(facts))

# Independent draws from history's days are what the bounds assume.
shuffled = models.Bootstrap(study.market, block_length=1)
walks = shuffled.sample(10_000, n_paths=100 if study.small else 2000, seed=0)
highs = np.log1p(walks).cumsum().cummax().clip(lower=0)
falls, rows = walks.dd.drawdown(), {}
for depth in (0.05, 0.1, 0.15, 0.2):
    rows[depth] = dd.stop_loss(depth)
    rows[depth]["gain_simulated"] = highs.where(falls.cummax().lt(depth)).max().fillna(0).mean()
stops = pd.DataFrame(rows).rename_axis(columns="depth")
show("A trailing stop: bounds, and the gain on shuffled history", stops)

left, right = study.panels(1, 2)
draw(left, table, "90% quantile of the MDD, log drift 0.1, sigma 0.2", logx=True)
gains = stops.filter(like="gain", axis=0).T.set_axis(["lower", "upper", "simulated"], axis=1)
draw(right, gains, "Expected log gain before a trailing stop fires", style=["-", "--", "o"])
study.save()
