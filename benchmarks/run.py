"""Run pdrawdown beside its peers, check that the answers agree, and print the ratios."""

from __future__ import annotations

import argparse
import os
import platform
from functools import partial
from importlib.metadata import version
from pathlib import Path

import calibration
import files
import first_answer
import history
import interval_coverage
import long_short
import optimiser
import pages
import portfolio
import rules
import scenario_calibration
import scenarios
import simulation
import wide
from harness import HEADER, Row
from histories import market_and_industries

from pdrawdown import _compiled

PACKAGES = (
    *("pandas", "numpy", "numba", "arch", "cvxpy", "conditional-drawdown", "vectorbt"),
    *("empyrical-reloaded", "quantstats", "skfolio"),
)
ON_MARKET = (history.ced, history.rolling, history.episodes, history.measures, rules.control)
ON_INDUSTRIES = (
    first_answer.first_portfolio,
    portfolio.holding,
    portfolio.contributions,
    portfolio.allocation,
    portfolio.whole_program,
)
ON_THEIR_OWN = (
    *(optimiser.least_risk, optimiser.compounded, optimiser.many_assets),
    *(long_short.long_short, long_short.fitted_noise, scenarios.on_paths),
    *(wide.universe, wide.small_calls, wide.beside_screen, pages.tear_sheet),
    *(history.scaling, first_answer.first_answer, files.reading),
    *(
        simulation.garch,
        simulation.auto,
        simulation.exact_law,
        simulation.binning,
        interval_coverage.coverage,
    ),
)
ON_FOLDER = (calibration.calibration, scenario_calibration.scenario_calibration)


def main() -> None:
    everything = *ON_MARKET, *ON_INDUSTRIES, *ON_THEIR_OWN, *ON_FOLDER
    names = [group.__name__ for group in everything]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(names)}; default: all")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("PDRAWDOWN_DATA"),
        help="a folder with the files that docs/benchmarks.md names",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(names):
        parser.error(f"no group is called {', '.join(sorted(unknown))}")
    market, industries = market_and_industries(arguments.data)
    groups = [
        *(partial(group, market) for group in ON_MARKET),
        *(partial(group, industries) for group in ON_INDUSTRIES),
        *ON_THEIR_OWN,
        *(partial(group, arguments.data) for group in ON_FOLDER),
    ]
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}\n\n{HEADER}")
    _compiled.force(compiled=True)  # Warm times. The first call has a group of its own.
    over_budget = []
    for name, group in zip(names, groups):
        if name in (arguments.groups or names):
            for row in group():
                print(row, flush=True)
                if isinstance(row, Row) and not row.met:
                    over_budget.append(f"{row.work}: {row.result}, for a budget of {row.target}")
    if over_budget:
        print("\nOver budget:", *over_budget, sep="\n")


if __name__ == "__main__":
    main()
