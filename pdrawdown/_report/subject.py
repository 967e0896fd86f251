"""What a report is about, and how it spells its figures."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.options import Options
from .._parallel import Seed
from .._plotting import canvas
from .._portfolio.holding import Holding
from .._portfolio.terms import TradingTerms
from .._time.cadence import Cadence
from .._time.spans import Window, check_length, spell_length
from .._units import period_name, spell, spell_count, spell_tail
from .._warn import HeldWarnings, Notice, release
from ..errors import DrawdownError

_LONGEST_HORIZON = 1000  # Keeps a report on intraday data to seconds.
_NEARLY_A_YEAR = 0.97  # Holidays leave a full year of daily data a few rows short.
_MOST_TRADING_DAYS = 340  # In a year. With more, the weekends trade too.
_FEWEST_PATHS, _USUAL_PATHS, _MOST_PATH_CELLS = 500, 4_000, 40_000_000


def shares(values: Iterable[float]) -> list[str]:
    """Spell fractions as percentages."""
    return ["n/a" if pd.isna(each) else f"{each:z.1%}" for each in values]


@dataclass(frozen=True)
class Setting:
    """The arguments of a report. `half_year` says that the window replaces the default one.

    `times` are the dates of the rows, which tell how long a bar is.
    """

    options: Options
    alpha: float
    window: Window
    half_year: bool
    periods_per_year: float | None
    seed: Seed
    times: pd.DatetimeIndex | None = field(default=None, compare=False)

    @cached_property
    def bar(self) -> str:
        """How long a row within a day lasts, as in "5 minutes", or nothing."""
        if self.times is None or len(self.times) < 2:
            return ""
        seconds = (self.times[1:] - self.times[:-1]).median().total_seconds()
        if not 0 < seconds < 20 * 3600:
            return ""
        sizes = ("hour", 3600), ("minute", 60)
        unit, size = next((each for each in sizes if not seconds % each[1]), ("second", 1))
        return f"{seconds / size:g} {unit}" + "s" * (seconds != size)

    @property
    def period(self) -> str:
        """What one row is called, such as "trading day" or "bar"."""
        name = period_name(self.periods_per_year)
        if self.bar and name in ("bar", "row"):
            return "bar"
        trading = name == "day" and (self.periods_per_year or 0) < _MOST_TRADING_DAYS
        return "trading day" if trading else name

    def spans_a_year(self, periods: float) -> bool:
        """Tell whether so many rows are enough for annual figures."""
        return periods >= _NEARLY_A_YEAR * (self.periods_per_year or math.inf)

    @property
    def window_rows(self) -> int:
        """The rows in a window."""
        length = check_length("window", self.window)
        if isinstance(length, int):
            return length
        if self.periods_per_year is None:
            raise DrawdownError("The dates are too irregular to count the rows in a window.")
        return Cadence(self.times, self.periods_per_year).periods_in(length)

    @property
    def worst_windows(self) -> str:
        """The windows that CED averages, in words."""
        length = spell_length(self.window, self.period)
        each = f" of {self.bar}" if self.bar and length.endswith(" bars") else ""
        return f"{spell_tail(self.alpha)} of all stretches of {length}{each}"

    def count(self, periods: float) -> str:
        """Spell a number of rows, as in "1,803 trading days"."""
        return spell_count(periods, self.period)

    def amount(self, value: float) -> str:
        """Spell the size of a fall or a loss."""
        return spell(value + 0.0, self.options.unit)

    def amounts(self, values: Iterable[float]) -> list[str]:
        """Spell several."""
        return [self.amount(each) for each in values]

    def change(self, value: float) -> str:
        """Spell a return in words, as in "lost 2.7%", so that no loss on a page is negative."""
        if pd.isna(value):
            return self.amount(value)
        if not self.amount(abs(value)).strip("0.%"):
            return self.amount(0.0)
        return f"{'gained' if value > 0 else 'lost'} {self.amount(abs(value))}"

    def total(self, returns: Any) -> float:
        """Return what some returns came to."""
        return float(np.nanprod(1 + returns) - 1 if self.options.relative else np.nansum(returns))

    def titled(
        self, draw: Callable[..., Any], title: str, *, unsigned: bool = False
    ) -> Callable[..., Any]:
        """Return `draw` with the page's own title, and its name for a row on the axes.

        `unsigned` marks the depths of a chart that points down as the tables give them.
        """
        row = re.compile(rf"\b{period_name(self.periods_per_year)}(?=s (ahead|to recover|so far))")

        def drawn(ax: Any) -> Any:
            draw(ax=ax)
            legend = ax.get_legend()
            for text in (ax.xaxis.label, ax.yaxis.label, *(legend.get_texts() if legend else ())):
                text.set_text(row.sub(self.period, text.get_text()))
            if unsigned:
                canvas.drop_signs(ax.yaxis)
            return canvas.finish(ax, title)

        return drawn

    def of_returns(self, returns: pd.Series) -> Any:
        """Return the accessor of returns that a method gave."""
        options = self.options
        return returns.rename(None).dd(
            options.step_kind, options.compound, periods_per_year=self.periods_per_year
        )


@dataclass
class Record:
    """One history, as an accessor, with the results that several sections share.

    `returns` are its returns by date, where it has dates, and `total` is what they came to.
    """

    dd: Any
    setting: Setting
    returns: pd.Series | None
    total: float = math.nan
    name: str = "This history"

    @classmethod
    def of_returns(cls, returns: pd.Series, setting: Setting) -> Record:
        """Return the record of returns that a method gave."""
        return cls(setting.of_returns(returns), setting, None, setting.total(returns))

    @property
    def annual(self) -> bool:
        """Whether it is long enough for annual figures."""
        return self.setting.spans_a_year(self.summary["periods"])

    @property
    def growth(self) -> float:
        """Its return in a year or, if it is shorter than one, in all."""
        return self.summary["annual_return"] if self.annual else self.total

    @cached_property
    def summary(self) -> pd.Series:
        """The headline figures."""
        return self.dd.summary(self.setting.alpha, self.setting.window)

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """The deepest episodes."""
        return self.dd.episodes(10)

    @cached_property
    def _outcome(self) -> tuple[Any, list[Notice]]:
        """The forecast or its error, and its warnings, which belong in its own section."""
        with HeldWarnings() as notices:
            try:
                return self.dd.forecast(self._horizon(), seed=self.setting.seed), notices
            except DrawdownError as error:
                return error, notices

    def _horizon(self) -> int:
        year = round(self.setting.periods_per_year or 0)
        if self.annual and 0 < year <= _LONGEST_HORIZON:
            return year
        return min(self.setting.window_rows, self.summary["periods"], _LONGEST_HORIZON)

    def ced_ahead(self) -> float:
        """Return CED over the next window by the forecast's model, or NaN if there is none."""
        forecast, setting = self.forecast_if_any(), self.setting
        if forecast is None or pd.isna(self.summary["ced"]):
            return math.nan
        if (rows := setting.window_rows) > _LONGEST_HORIZON:
            return math.nan
        if rows != forecast.horizon:
            forecast = self.dd.forecast(rows, model=forecast.model, seed=setting.seed)
        return forecast.mdd.ced(setting.alpha)

    def forecast(self) -> Any:
        """Return the forecast for a year or, of a short or an intraday history, for one window."""
        found, notices = self._outcome
        release(notices)
        if isinstance(found, DrawdownError):
            raise found
        return found

    def forecast_if_any(self) -> Any:
        """Return the forecast, or None, in silence."""
        return None if isinstance(found := self._outcome[0], DrawdownError) else found

    @cached_property
    def bands(self) -> pd.DataFrame:
        """The forecast's bands."""
        return self._outcome[0].bands()


@dataclass(frozen=True)
class Benchmark:
    """A benchmark's accessor and name. `beside` gives a history's returns and its own, matched."""

    dd: Any
    name: str | None
    beside: Callable[[Any], tuple[pd.Series, pd.Series]]


@dataclass(frozen=True)
class Portfolio:
    """The accessor of a table of assets, and how they are held.

    `holding` has the caller's arguments for `portfolio` and `attribution`, and `terms` the checked
    costs, rates and band. `latest` are the weights, or their last row, by asset.
    `sold` names the assets that ended and became cash. `continued` is the accessor in which those
    are flat from then on, and `remaining` the one without them. `only` gives that of some assets.
    """

    dd: Any
    holding: Holding
    weights: Any
    terms: TradingTerms
    latest: pd.Series
    sold: pd.Index
    continued: Any
    remaining: Any
    only: Callable[[pd.Index], Any]

    def scenarios(self, names: pd.Index, setting: Setting) -> Any:
        """Return joint paths of some of the assets for one window, as many as stay quick."""
        rows = setting.window_rows
        n_paths = min(_MOST_PATH_CELLS // (rows * len(names)), _USUAL_PATHS)
        if n_paths < _FEWEST_PATHS:
            raise DrawdownError("There are too many assets, or too long a window, to simulate.")
        return self.only(names).scenarios(rows, n_paths=n_paths, seed=setting.seed)

    @property
    def scheduled(self) -> bool:
        """Whether the weights change by date."""
        return isinstance(self.weights, pd.DataFrame)
