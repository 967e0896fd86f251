"""A rule replayed on a history, beside the unmanaged returns and a constant position."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_choice
from .._arrays import Floats
from .._checks.windows import doubt_window
from .._display import Axes, Displayed
from .._history.depths import deepest
from .._history.measures import annual_returns
from .._history.rolling import rolling_mdd
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.options import Options
from .._inputs.rates import Financing
from .._tails import tail_mean
from .._time.cadence import DEFAULT_WINDOW, Cadence
from .._time.spans import Length, Window, check_length
from .._time.timeline import Timeline
from .._units import spell, spell_count
from .._warn import hold_warnings_of_methods, show, warn
from ._accounts import Runner, check_rule, check_terms, needs_year
from ._interface import Rule
from ._loop import Terms
from ._standard import Constant, is_standard


class _Outcome(NamedTuple):
    returns: Floats
    exposure: Floats
    traded: float


@dataclass(frozen=True, kw_only=True)
class _Market:
    """The returns, rates and terms of a history, which every account that is replayed shares."""

    name: Any
    returns: Floats
    cash: Floats
    borrow: Floats
    terms: Terms
    timeline: Timeline
    options: Options
    dates: pd.DatetimeIndex | None  # With that of a first price, if `anchored`.
    anchored: bool

    @cached_property
    def cadence(self) -> Cadence:
        """The pace of the history."""
        return Cadence(self.dates, self.options.periods_per_year, self.anchored)

    def follow(self, rule: Rule, account: str) -> _Outcome:
        """Run a rule. `account` is what a warning calls its account."""
        accounts = Runner(rule._in_periods(self.cadence), self.terms, len(self.returns)).open(1)
        returns, exposure = log = np.empty((2, len(self.returns)))
        accounts.advance(self.returns[:, np.newaxis], self.cash, self.borrow, log)
        totals = accounts.totals()
        if totals.ruins[0]:
            row = show(self.timeline.points[int(np.argmin(returns))])
            warn(
                "ruin",
                f"The {account} account loses more than everything at row {row}. That counts as "
                "ruin, a return of -100%; later returns are those of new money.",
                "To see the whole loss, pass compound=False.",
                columns=[self.name],
            )
        return _Outcome(returns=returns, exposure=exposure, traded=float(totals.traded[0]))


@hold_warnings_of_methods
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Control(Displayed):
    """The result of `control`. Its series have a row for each return of the history, and no gaps.

    Attributes
    ----------
    returns : Series
        The account's simple returns (money, for P&L), with interest and net of costs.
    exposure : Series
        What was held during each period.
    rule : Rule

    Examples
    --------
    >>> result = returns.dd.control(pdrawdown.rules.Stop(0.1, wait=21))
    >>> round(result.returns.dd.mdd(), 3), round(float(result.exposure.mean()), 3)
    (0.507, 0.904)
    """

    returns: pd.Series
    exposure: pd.Series
    rule: Rule
    _market: _Market
    _controlled: _Outcome

    def _outcomes(self) -> dict[str, _Outcome]:
        steps, constant = self._market.returns, Constant(float(self._controlled.exposure.mean()))
        return {
            "unmanaged": _Outcome(returns=steps, exposure=np.ones(len(steps)), traded=0.0),
            "controlled": self._controlled,
            "constant": self._market.follow(constant, "constant"),
        }

    def _default_window(self) -> int:
        """Return half a year of weekly or coarser rows, and, as released, 125 of any others."""
        cadence = Cadence(self._market.timeline.times)
        half_year = cadence.window(None) if cadence.coarse else None
        rows = half_year if isinstance(half_year, int) else DEFAULT_WINDOW
        return min(rows, max(len(self.returns) // 2, 1))

    def summary(self, alpha: float = 0.95, window: Window | None = None) -> pd.DataFrame:
        """Set the rule beside no rule, and beside a constant position of its mean exposure.

        Parameters
        ----------
        alpha : float
            The confidence level of `ced`.
        window : int, str, Timedelta or None
            The window of `ced`. None is 125 rows, or half a year of weekly or coarser ones, and at
            most half of the history.

        Returns
        -------
        DataFrame
            The rows ``unmanaged``, ``controlled`` and ``constant``; the last two pay the same
            costs and rates. The columns are `annual_return`, `mdd`, `ced`, the mean `exposure`,
            and `turnover` a year.

        Examples
        --------
        >>> returns.dd.control(pdrawdown.rules.TargetVolatility(0.1)).summary()["mdd"].round(3)
        unmanaged     0.568
        controlled    0.312
        constant      0.428
        Name: mdd, dtype: float64
        """
        market, level = self._market, check_alpha(alpha)
        length = self._default_window() if window is None else check_length("window", window)
        doubt_window(market.timeline, length)
        if market.cadence.periods_per_year is None:
            warn(
                "unknown_year",
                "The length of a year is unknown, so there is no annual return or turnover.",
                "They are NaN. State it, as in obj.dd(periods_per_year=252).",
            )
        return self._figures(level, length)

    def _figures(self, level: float, length: Length) -> pd.DataFrame:
        market, rows = self._market, {}
        per_year = market.cadence.periods_per_year or math.nan
        for name, outcome in self._outcomes().items():
            block = Block.of_steps(outcome.returns, market.options, market.timeline, market.name)
            rows[name] = {
                "annual_return": annual_returns(block, np.array([per_year]))[0],
                "mdd": deepest(block)[0],
                "ced": tail_mean(rolling_mdd(block, block.windows_of(0, length)).series(0), level),
                "exposure": outcome.exposure.mean(),
                "turnover": outcome.traded / len(outcome.returns) * per_year,
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def plot(
        self,
        kind: Literal["wealth", "drawdown", "exposure"] | None = None,
        *,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the wealth and the drawdown of the summary's three rows, and the exposure.

        Parameters
        ----------
        kind : {"wealth", "drawdown", "exposure", None}
            Draw only this one. None draws all three in a new figure, or the drawdown on `ax`.
        ax : Axes or None

        Returns
        -------
        Axes
            Of all three, that of the exposure.

        Examples
        --------
        >>> result = returns.dd.control(pdrawdown.rules.Floor(0.3))
        >>> [each.get_ylabel() for each in result.plot().figure.axes]
        ['growth of 1', 'drawdown', 'exposure']
        """
        from .._plotting.accounts import PANELS, draw_control

        if kind is not None:
            check_choice("kind", kind, PANELS)
        outcomes, market = self._outcomes(), self._market
        accounts = {name: (each.returns, each.exposure) for name, each in outcomes.items()}
        return draw_control(ax, kind, accounts, market.timeline, market.options.unit, self._title())

    def _title(self) -> str:
        return f"{self.rule!r}" + ("" if self._market.name is None else f" on {self._market.name}")

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        market, table = self._market, self._figures(0.95, self._default_window())
        for name in table:
            plain = name in ("exposure", "turnover")
            unit = "level" if plain else market.options.unit
            table[name] = [spell(round(each, 2) if plain else each, unit) for each in table[name]]
        length = spell_count(len(self.returns), market.cadence.period)
        window = spell_count(self._default_window(), market.cadence.period)
        return [f"{self._title()}: {length}, with CED over {window}"], table


def replay(history: History, rule: Rule, cost: Any, financing: Financing, delay: Any) -> Control:
    """Run a rule on a history. Bars are traded at their closes."""
    steps, options = history.returns(), history.options
    history = history.closes or history
    check_rule(rule, options.unit, steps)
    # Reading the calendar takes half as long as the loop, so it is spared where that is safe.
    spared = is_standard(rule) and not needs_year(rule)
    per_year = None if spared else history.cadence.periods_per_year
    terms = check_terms(rule, cost, delay, options.unit, per_year)
    cash, borrow = financing.by_period(history)
    market = _Market(
        name=history.name,
        returns=steps.copy(),
        cash=cash,
        borrow=borrow,
        terms=terms,
        timeline=history.step_timeline,
        options=replace(options, kind=options.step_kind, bars=None),
        dates=history.timeline[history.rows].times,
        anchored=history.anchored,
    )
    outcome, labels = market.follow(rule, "controlled"), market.timeline.labels
    return Control(
        returns=pd.Series(outcome.returns, labels, name=history.name, copy=True),
        exposure=pd.Series(outcome.exposure, labels, name="exposure", copy=True),
        rule=rule,
        _market=market,
        _controlled=outcome,
    )
