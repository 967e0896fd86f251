"""Simulated drawdowns beside the exact Brownian ones, after Casati (2012) and Nouri (2006)."""

import itertools

import numpy as np
import pandas as pd
from study import Study, draw, regress, show

from pdrawdown.models import Brownian, Garch, Pearson, StochasticVolatility
from pdrawdown.theory import brownian_mdd

study = Study(__doc__)
paths = {"n_paths": 500 if study.small else 20_000, "seed": 0}
summed, fine = {**paths, "compound": False}, 2 if study.small else 40
panels = study.panels(2, 2)


def exact(mu, sigma, years):
    return brownian_mdd(mu, sigma, years, compound=False).mean()


years, curves = np.array([1, 2, 5, 10, 20]), {}
for mu in (-0.1, 0, 0.1):
    simulated = Brownian(mu, 0.2, periods_per_year=1, substeps=60 * fine).bands(20, **summed)
    curves[f"mu {mu}, exact"] = exact(mu, 0.2, years)
    curves[f"mu {mu}, simulated"] = simulated.loc[years, "mean"].to_numpy()
by_horizon = pd.DataFrame(curves, pd.Index(years, name="years"))
show("Expected MDD of the level by horizon, sigma 0.2", by_horizon.T)
pairs = {"style": ["-", "o"] * 3, "color": np.repeat(["#bd1f01", "#717581", "#3f90da"], 2).tolist()}
draw(panels[0], by_horizon, "Expected MDD of the level, sigma 0.2", **pairs)

by_sharpe = pd.DataFrame(index=pd.Index([0.25, 0.5, 1, 1.5, 2, 3], name="Sharpe ratio"))
drifts = 0.2 * by_sharpe.index.to_numpy()
by_sharpe["exact"] = exact(drifts, 0.2, 3)
by_sharpe["simulated"] = [
    Brownian(mu, 0.2, substeps=fine // 2).simulate(756, **summed).mean() for mu in drifts
]
show("Over three years", by_sharpe.assign(Calmar=drifts / by_sharpe["exact"]))
draw(panels[1], by_sharpe, "Expected MDD over three years, sigma 0.2", style=["-", "o"])

garch = {"alpha": 0.0897, "beta": 0.9061, "periods_per_year": 260}
distributions = {
    phi: Garch.from_annual(0.08, 0.2, phi=phi, **garch).simulate(260, **paths)
    for phi in (-0.3, -0.15, 0, 0.15, 0.3)
}
by_phi = pd.DataFrame(
    {"AR-GARCH": {phi: distribution.mean() for phi, distribution in distributions.items()}}
)
by_phi["Brownian"] = brownian_mdd(0.08, 0.2 / (1 - by_phi.index), 1).mean()
show("Expected MDD in a year; Brownian at sigma / (1 - phi)", by_phi.rename_axis("phi"))
draw(panels[2], by_phi.rename_axis("phi"), "Expected MDD in a year, by serial correlation")

distribution = study.market.dd.fit("garch-t").simulate(250, start="long_run", **paths)
print(f"\nGARCH-t fitted to {study.market.name}, 250 days\n{distribution.fit_gev()}")
distribution.plot(gev=True, ax=panels[3])

ratios = {
    (*moments, steps): Brownian(0.1, 0.2, periods_per_year=steps, shocks=Pearson(*moments))
    .simulate(steps, **summed)
    .mean()
    for moments in ((0, 0), (-1.5, 7), (-1, 0))
    for steps in (12, 252, 252 * fine)
}
ratios = pd.Series(ratios).rename_axis(["skew", "excess kurtosis", "steps in a year"])
show("Pearson shocks: the mean as a share of the exact one", ratios.unstack() / exact(0.1, 0.2, 1))

size = 3 if study.small else 6
ranges = np.linspace([0.02, 0.05, 1 / 252], [0.1, 0.2, 0.5], size).T
grid = pd.DataFrame(itertools.product(*ranges), columns=["mu", "sigma", "T"])
powers = regress(pd.Series(np.log(exact(*grid.to_numpy().T))), np.log(grid))
powers["const"] = np.exp(powers["const"])
show("The exact mean as const x mu^a sigma^b T^c", powers)

shares = {}
for speed in (1, 20, 200):
    spread = 0.4 * np.sqrt(2 * speed)
    model = StochasticVolatility(0, speed, -1.8, spread, substeps=fine)
    shares[speed] = model.simulate(252, **summed).mean() / exact(0, model.effective_volatility, 1)
shares = pd.Series(shares).rename_axis("speed of reversion")
show("Stochastic volatility: the mean as a share of Brownian at the effective level", shares)
study.save()
