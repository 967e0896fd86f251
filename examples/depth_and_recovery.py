"""How the time to recover depends on the depth of the fall."""

import pandas as pd
from study import Study, draw, show

study = Study(__doc__)
dd = study.market.dd
show("The deepest episodes", dd.episodes(top=5).drop(columns="elapsed"))

fits = {"episodes": dd.recovery_model(), "windows of 1000": dd.recovery_model(1000)}
table = {
    name: {**fit.params, "R2": fit.rsquared, "depth's error": fit.bse["depth"], "open": fit.n_open}
    for name, fit in fits.items()
}
show("Days to recover, regressed on depth and days to the trough", pd.DataFrame(table))

curves = {f"{depth:.0%} or more": dd.recovery_curve(depth) for depth in (0.02, 0.05, 0.1)}
chances = pd.DataFrame({name: curve["probability"] for name, curve in curves.items()}).ffill()
show("The chance of recovery within so many days", chances.reindex([21, 63, 252, 1000]))

left, right = study.panels(1, 2)
dd.plot.recovery(ax=left)
draw(right, chances.iloc[1:], "The chance of having recovered", logx=True, drawstyle="steps-post")
study.save()
