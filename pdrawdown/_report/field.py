"""The funds that a comparison is about, and the figures that its sections share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.history import History
from .._inputs.options import Options
from .._inputs.rates import Rate
from .._parallel import Seed, root_seed, stream
from .._portfolio.paired import FEWEST_WINDOWS, Differences, ced_differences
from .._time.cadence import DEFAULT_WINDOW, Cadence
from .._time.spans import Window, check_length, spell_length
from .._units import in_percent, period_name, spell, spell_tail
from .._warn import HeldWarnings
from .lineup import Lineup

WHOLE_YEAR = 0.98  # Of the usual rows in a year, since holidays vary.
_TRADING_DAYS = 245, 265
_SAME_CALENDAR = 1.1  # The most by which two funds' rows in a year may differ, as a ratio.


@dataclass(frozen=True)
class Field:
    """The histories as they are compared.

    Attributes
    ----------
    growth
        By name: the `total` return, the `annual` one, the `shown` one of those two, and that
        one's `excess` over the risk-free return.
    shortened
        Whether the default window is under half a year, because the history is.
    unshared
        Whether one period was asked for, and the funds have none.
    """

    lineup: Lineup
    alpha: float
    window: Window
    seed: Seed
    growth: pd.DataFrame
    has_risk_free: bool
    one_period: bool
    shortened: bool
    unshared: bool

    @classmethod
    def of(
        cls,
        whole: Lineup,
        *,
        common: bool,
        alpha: float,
        window: Window | None,
        risk_free: Rate,
        seed: Seed,
    ) -> Field:
        """Choose the period and the window."""
        wanted = _half_year(whole) if window is None else window
        shared = whole.over_one_period(2 * _rows_in(wanted, whole)) if common else None
        lineup, shortened = shared or whole, False
        rows = lineup.returns.shape[1]
        if window is None:
            window = _half_year(lineup)
            if shortened := rows <= _rows_in(window, lineup):
                window = max(rows // 4, 1)
        elif isinstance(window, int) and lineup.coarsest:
            finer, coarser = whole.periods_per_year, lineup.periods_per_year
            window = max(round(window * coarser / finer), 1) if finer and coarser else window
        return cls(
            lineup=lineup,
            alpha=alpha,
            window=window,
            seed=seed,
            growth=_growth(lineup, risk_free),
            has_risk_free=bool(risk_free),
            one_period=shared is not None or whole.has_one_period,
            shortened=shortened,
            unshared=common and shared is None,
        )

    @property
    def options(self) -> Options:
        """How the returns are read."""
        return self.lineup.options

    @property
    def benchmark(self) -> str | None:
        """The benchmark's name, if there is one."""
        return self.lineup.benchmark

    @property
    def period(self) -> str:
        """What one row is called, such as "day"."""
        return period_name(self.lineup.periods_per_year)

    @property
    def window_rows(self) -> int:
        """The table's rows in a window."""
        return _rows_in(self.window, self.lineup)

    @property
    def stretch(self) -> str:
        """The window in words."""
        words, per_year = spell_length(self.window, self.period), self.lineup.periods_per_year
        half_a_year = self.period == "bar" and per_year and self.window == round(per_year / 2)
        return f"half a year ({words})" if half_a_year else words

    @property
    def worst_windows(self) -> str:
        """The windows that CED averages, in words."""
        return f"{spell_tail(self.alpha)} of all stretches of {self.stretch}"

    @property
    def annual(self) -> bool:
        """Whether returns are set against falls as annual ones, and not as totals."""
        return bool(self.growth["annual"].notna().any())

    def amount(self, value: float) -> str:
        """Spell a depth."""
        return spell(value + 0.0, self.options.unit)

    def amounts(self, values: Iterable[float]) -> list[str]:
        """Spell depths for a column of a table."""
        return [self._in_a_column(each) for each in values]

    def signed(self, values: Iterable[float]) -> list[str]:
        """Spell returns for a column of a table, each with its sign."""
        return [
            ("+" if each > 0 else "\N{MINUS SIGN}" if each < 0 else "")
            + self._in_a_column(abs(each))
            for each in values
        ]

    def _in_a_column(self, value: float) -> str:
        plain = in_percent(self.options.unit) and 0.001 <= value < 0.01
        return f"{value:.1%}" if plain and self.annual else self.amount(value)

    def reading(self, returns: pd.DataFrame) -> Any:
        """Return the accessor of some returns in the field's unit."""
        options = self.options
        return returns.dd(options.kind, options.compound, periods_per_year=options.periods_per_year)

    @cached_property
    def returns(self) -> pd.DataFrame:
        """The returns, with a column for each name."""
        lineup = self.lineup
        return pd.DataFrame(lineup.returns.T, lineup.timeline.labels, lineup.names)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row of figures for each name, from the lowest CED to the highest."""
        with HeldWarnings():  # The page has its own words for what is too short.
            found = self.reading(self.returns).summary(self.alpha, self.window).T
        figures = found[["ced", "mdd", "current_drawdown"]].astype(float)
        table = pd.concat([found[["start", "end"]], figures, self.growth], axis=1)
        for ratio, fall in (("per_ced", "ced"), ("per_mdd", "mdd")):
            table[ratio] = table["excess"] / table[fall].where(table[fall] > 0)
        return table.sort_values(["ced", "mdd"], kind="stable")

    @property
    def funds(self) -> pd.DataFrame:
        """The rows of `table`, without the benchmark's."""
        return self.table[self.table.index != self.benchmark]

    @cached_property
    def ranked(self) -> Any:
        """The accessor of the returns, with the columns in the order of `table`."""
        return self.reading(self.returns[self.table.index])

    @cached_property
    def with_ced(self) -> pd.Index:
        """The names that have a CED, from the lowest."""
        return self.table.index[self.table["ced"].notna()]

    @cached_property
    def differences(self) -> Differences | None:
        """The paired test of the names `with_ced`; None if the periods differ or are too short."""
        returns, window = self.returns[self.with_ced], self.window_rows
        if not self.one_period or returns.shape[1] < 2 or len(returns) < FEWEST_WINDOWS * window:
            return None
        flat_in_gaps, rng = returns.fillna(0.0).to_numpy().T, stream(root_seed(self.seed))
        return ced_differences(flat_in_gaps, self.alpha, window, self.options.relative, rng)


def _rows_in(window: Window, lineup: Lineup) -> int:
    length = check_length("window", window)
    if isinstance(length, int):
        return length
    lineup.timeline.require_times("A window that is a span of time")
    if per_year := lineup.periods_per_year:
        return Cadence(lineup.timeline.times, per_year).periods_in(length)
    firsts = lineup.timeline.first_rows_within(length, "window")
    return int((np.arange(len(firsts)) - firsts).max()) + 1


def _half_year(lineup: Lineup) -> Window:
    """Return half a year in rows or, where the funds' calendars differ, as a span of time."""
    per_year = lineup.periods_per_year
    if per_year is None and lineup.timeline.times is None:
        return DEFAULT_WINDOW
    own = (each.cadence.periods_per_year for each in lineup.histories)
    if per_year and any(each and each * _SAME_CALENDAR < per_year for each in own):
        return "6M"
    half_year = Cadence(lineup.timeline.times, lineup.options.periods_per_year).window(None)
    return half_year if isinstance(half_year, int) else "6M"


def _growth(lineup: Lineup, risk_free: Rate) -> pd.DataFrame:
    """Return the `growth` of a field. Under a year of returns has no annual figure."""
    histories = lineup.histories
    years = np.array(
        [len(each.steps) / (each.cadence.periods_per_year or np.inf) for each in histories]
    )
    years[years < WHOLE_YEAR] = np.nan
    totals = np.array([_total(each.steps, each) for each in histories])
    annual = (1 + totals) ** (1 / years) - 1 if lineup.options.relative else totals / years
    annual[np.isnan(years)] = np.nan
    if np.isnan(years).all():
        shown = totals
        cash = [_total(risk_free.by_period(each), each) if risk_free else 0.0 for each in histories]
    else:
        shown = annual
        cash = [risk_free.annual(each) if n > 0 else 0.0 for each, n in zip(histories, years)]
    columns = {"total": totals, "annual": annual, "shown": shown, "excess": shown - np.array(cash)}
    return pd.DataFrame(columns, lineup.names)


def _total(returns: np.ndarray, history: History) -> float:
    return float(np.prod(1 + returns) - 1 if history.relative else returns.sum())
