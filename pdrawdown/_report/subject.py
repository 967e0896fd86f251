"""What a report is about, and how it spells its figures."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from .._inputs.options import Options
from .._parallel import Seed
from .._portfolio.terms import Terms
from .._time.spans import periods_in
from .._time.windows import Window, check_length, spell_length
from .._units import period_name, spell, spell_count, spell_tail
from .._warn import HeldWarnings, Notice, release
from ..errors import DrawdownError

_LONGEST_HORIZON = 1000  # Keeps a report on intraday data to seconds.
_FEWEST_PATHS, _USUAL_PATHS, _MOST_PATH_CELLS = 500, 4_000, 40_000_000


def shares(values: Iterable[float]) -> list[str]:
    """Spell fractions as percentages."""
    return ["n/a" if pd.isna(each) else f"{each:.1%}" for each in values]


@dataclass(frozen=True)
class Setting:
    """The arguments of a report. `half_year` says that the window replaces the default one."""

    options: Options
    alpha: float
    window: Window
    half_year: bool
    periods_per_year: float | None
    seed: Seed

    @property
    def period(self) -> str:
        """What one row is called, such as "day"."""
        return period_name(self.periods_per_year)

    @property
    def window_rows(self) -> int:
        """The rows in a window."""
        length = check_length("window", self.window)
        if isinstance(length, int):
            return length
        if self.periods_per_year is None:
            raise DrawdownError("The dates are too irregular to count the rows in a window.")
        return periods_in(length, self.periods_per_year)

    @property
    def worst_windows(self) -> str:
        """The windows that CED averages, in words."""
        return (
            f"{spell_tail(self.alpha)} of all stretches of {spell_length(self.window, self.period)}"
        )

    def count(self, periods: float) -> str:
        """Spell a number of rows, as in "1,803 days"."""
        return spell_count(periods, self.period)

    def amount(self, value: float) -> str:
        """Spell a depth or a return."""
        return spell(value + 0.0, self.options.unit)

    def amounts(self, values: Iterable[float]) -> list[str]:
        """Spell several."""
        return [self.amount(each) for each in values]

    def of_returns(self, returns: pd.Series) -> Any:
        """Return the accessor of returns that a method gave."""
        options = self.options
        return returns.rename(None).dd(
            options.step_kind, options.compound, periods_per_year=self.periods_per_year
        )


@dataclass
class Record:
    """One history, as an accessor, with the results that several sections share.

    `returns` are its returns by date, where it has dates.
    """

    dd: Any
    setting: Setting
    returns: pd.Series | None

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
        window, steps = self.setting.window, round(self.setting.periods_per_year or 0)
        if not 0 < steps <= _LONGEST_HORIZON:
            steps = min(window if isinstance(window, int) else _LONGEST_HORIZON, _LONGEST_HORIZON)
        with HeldWarnings() as notices:
            try:
                return self.dd.forecast(steps, seed=self.setting.seed), notices
            except DrawdownError as error:
                return error, notices

    def forecast(self) -> Any:
        """Return the forecast for a year or, where that is unknown or very long, for one window."""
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
class Portfolio:
    """The accessor of a table of assets, and how they are held.

    `holding` has the caller's arguments for `portfolio` and `attribution`, and `terms` the checked
    costs, rates and band. `latest` are the weights, or their last row, by asset.
    `sold` names the assets that ended and became cash. `continued` is the accessor in which those
    are flat from then on, and `remaining` the one without them.
    """

    dd: Any
    holding: dict[str, Any]
    terms: Terms
    latest: pd.Series
    sold: pd.Index
    continued: Any
    remaining: Any

    @property
    def weights(self) -> Any:
        """The weights, as the caller gave them."""
        return self.holding["weights"]

    def scenarios(self, names: pd.Index, setting: Setting) -> Any:
        """Return joint paths of some of the assets for one window, as many as stay quick."""
        rows = setting.window_rows
        n_paths = min(_MOST_PATH_CELLS // (rows * len(names)), _USUAL_PATHS)
        if n_paths < _FEWEST_PATHS:
            raise DrawdownError("There are too many assets, or too long a window, to simulate.")
        own = type(self.dd)(self.dd._obj[names], self.dd._options)
        return own.scenarios(rows, n_paths=n_paths, seed=setting.seed)

    @property
    def scheduled(self) -> bool:
        """Whether the weights change by date."""
        return isinstance(self.weights, pd.DataFrame)
