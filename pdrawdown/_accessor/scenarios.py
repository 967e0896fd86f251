"""Scenarios: joint paths of several assets, for a portfolio's risk looking forward."""

from __future__ import annotations

from functools import partial

from .._inputs.weights import Weights, is_history, read_expected_returns
from .._parallel import Seed
from .._scenarios.joint import cadence_today, joint_returns, past_annual_means
from .._scenarios.scenarios import Scenarios
from .._time.cadence import DEFAULT_WINDOW
from .._time.spans import Window, check_length
from .._units import period_name
from .._warn import warn
from .base import AccessorBase, Labelled, Scalar


class ScenarioMethods(AccessorBase[Scalar, Labelled]):
    """Simulated futures of all the assets at once."""

    def scenarios(
        self,
        horizon: Window = 125,
        *,
        n_paths: int = 4_000,
        expected_return: Weights | str = None,
        seed: Seed = None,
    ) -> Scenarios:
        """Simulate all the assets together from today, to measure, split and minimise coming risk.

        Each asset follows the ``"auto"`` model of `forecast`, fitted to its own history. Each step
        gives all assets the shocks of one past date, so that they crash together as they did. A
        column of cash earns its rate of the last quarter.

        Parameters
        ----------
        horizon : int, str or Timedelta
            A count of periods, or a span of time such as ``"6M"``.
        n_paths : int
            The number of paths. Assets x paths x periods may be at most 200 million.
        expected_return : float, dict, Series, list, "history" or None
            Each asset's annual return, which all paths then share: the periods in a year times the
            mean simple return, or money a year for P&L. None shrinks history's towards zero, and
            lets it differ from path to path.
        seed : int, Generator or None
            One seed gives the same bits on any number of threads.

        Returns
        -------
        Scenarios

        References
        ----------
        Barone-Adesi, Giannopoulos and Vosper (1999).

        Examples
        --------
        >>> paths = panel.dd.scenarios("3M", n_paths=1_000, seed=0)
        >>> len(paths.to_frame())
        63000
        >>> bool(paths.mdd().quantile(0.95) < paths.ced())
        True
        """
        length = check_length("horizon", horizon)
        universe = self._universe()
        assets, cadence = universe.assets, cadence_today(universe)
        periods = cadence.periods_per_year
        expected = read_expected_returns(expected_return, assets.names, self._options.money)
        if is_history(expected_return):
            expected = past_annual_means(universe)
        if periods and length == DEFAULT_WINDOW and 2 * periods < DEFAULT_WINDOW:
            warn(
                "coarse_horizon",
                f"The horizon of {length} counts {period_name(periods)}s here, so the paths run "
                f"for {DEFAULT_WINDOW / periods:.0f} years.",
                'For half a year, pass horizon="6M".',
            )
        return Scenarios._of(
            joint_returns(universe, cadence.periods_in(horizon), n_paths, expected, seed),
            names=assets.names,
            options=assets.options,
            periods_per_year=periods,
            expected=expected,
            past_means=partial(past_annual_means, universe),
        )
