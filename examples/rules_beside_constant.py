"""Each rule beside a constant position of the same mean exposure, on every column of the data."""

import pandas as pd
from study import Study, show

from pdrawdown.rules import Floor, Ladder, Stop, TargetVolatility

COST = 0.001


def rules_for(volatility: float) -> dict:
    """Size the rules by volatility, so that they bind alike on bonds and on oil."""
    depth = min(volatility, 0.45)
    rungs = {depth: 0.5, 2 * depth: 0}
    return {
        "ladder on the account": Ladder(rungs),
        "ladder on the strategy": Ladder(rungs, watch="strategy"),
        "stop": Stop(depth, wait=21),
        "floor": Floor(2 * depth),
        "volatility target": TargetVolatility(min(volatility, 1.0)),
    }


study = Study(__doc__)
summaries = {}
for name, column in study.assets.items():
    returns = column.dropna()
    # The first two years size the rules, and are left out of the result.
    volatility, later = returns.iloc[:504].std() * 252**0.5, returns.iloc[504:]
    for label, rule in rules_for(volatility).items():
        summaries[label, name] = later.dd.control(rule, cost=COST).summary()
table = pd.concat(summaries, names=["rule", "series", "account"])
ruled, constant = (table.xs(each, level="account") for each in ("controlled", "constant"))
gain, ced_ratio = ruled["annual_return"] - constant["annual_return"], ruled["ced"] / constant["ced"]

wins = {
    "higher return": gain > 0,
    "lower MDD": ruled["mdd"] < constant["mdd"],
    "lower CED": ced_ratio < 1,
}
show(
    f"Of {study.assets.shape[1]} series, those on which the rule beats the constant position",
    pd.DataFrame(wins).groupby("rule", sort=False).sum(),
)
figures = ruled[["exposure", "turnover"]].assign(extra_return=gain, ced_ratio=ced_ratio)
show("Medians", figures.groupby("rule", sort=False).median())

(ax,) = study.panels(1, 1)
for (label, own), marker in zip(figures.groupby("rule", sort=False), "os^Dx"):
    ax.scatter(own["ced_ratio"], 100 * own["extra_return"], 18, marker=marker, label=label)
ax.axhline(0, color="grey", linewidth=0.7)
ax.axvline(1, color="grey", linewidth=0.7)
ax.set(xscale="log", xlabel="CED over the constant position's", ylabel="extra return, % a year")
ax.set_title("A rule wins in the upper left")
ax.legend()
study.save()
