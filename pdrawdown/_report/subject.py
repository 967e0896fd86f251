"""What a page shows: some funds and any benchmark, measured alike. A report has one fund."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.history import History
from .._inputs.rates import Rate
from .._parallel import Seed
from .._time.cadence import DEFAULT_WINDOW, Cadence, same_frequency, spans_a_year
from .._time.spans import Length, spell_length
from .._units import spell_tail
from .lineup import Lineup, returns_of

_LONGEST_SHORT_NAME = 14
_YEARS_FOR_MONTHS = 2  # In a longer history, drawdowns are timed in months.
_SESSIONS_FOR_DAYS = 40


def rows_in(window: Length | None, lineup: Lineup) -> int:
    """Return the table's rows in a window. None is half a year."""
    window = _half_a_year(lineup.cadence) if window is None else window
    if isinstance(window, int):
        return window
    firsts = lineup.timeline.first_rows_within(window, "window")
    if lineup.cadence.periods_per_year:
        return lineup.cadence.periods_in(window)
    return int((np.arange(len(firsts)) - firsts).max()) + 1


def _half_a_year(cadence: Cadence) -> Length:
    return DEFAULT_WINDOW if cadence.times is None and not cadence.stated else cadence.window(None)


@dataclass(frozen=True)
class Record:
    """One history on a page, with its accessor `dd`, and the figures that several parts share."""

    name: str
    history: History
    dd: Any
    subject: Subject

    @cached_property
    def returns(self) -> pd.Series:
        """The returns, under the caller's labels."""
        labels = self.history.step_timeline.labels
        return pd.Series(returns_of(self.history), labels, name=self.name)

    @cached_property
    def closes(self) -> Any:
        """The accessor of the returns, which differs from `dd` only for highs and lows."""
        return self.subject.reading(self.returns, self.history.options.periods_per_year)

    @cached_property
    def window(self) -> Length:
        """The page's window, in this history's own rows if those are coarser than the table's."""
        window, pace = self.subject.window, self.history.cadence.periods_per_year
        if window is None:
            return _half_a_year(self.history.cadence)
        usual = self.subject.lineup.cadence.periods_per_year
        if isinstance(window, int) and pace and usual and not same_frequency(pace, usual):
            return max(round(window * pace / usual), 1)
        return window

    @cached_property
    def performance(self) -> pd.DataFrame:
        """The figures to date."""
        only_bars = self.history.block.has_lows and not self.history.closes
        return (self.closes if only_bars else self.dd).performance(risk_free=self.subject.risk_free)

    @cached_property
    def figures(self) -> pd.Series:
        """The figures of the whole history."""
        summary = self.dd.summary(self.subject.alpha, self.window)
        whole = self.performance.loc["all"].drop("mdd")
        return pd.concat([summary.drop(whole.index, errors="ignore"), whole])

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """Every drawdown, the deepest first."""
        return self.dd.episodes()

    def durations(self, rows: Any) -> Any:
        """Return counts of rows in the page's unit of time."""
        pace = self.history.cadence.periods_per_year
        if self.subject.time_unit == "day":
            return rows / self.subject.rows_in_a_day
        return rows * (12 / pace if pace and self.subject.time_unit == "month" else 1)

    def outcomes(self, periods: Any) -> pd.DataFrame:
        """Return the return and the MDD in named periods, or in each of a rule's."""
        return self.dd.stress(periods) if self.history.closes else self.closes.stress(periods)

    @cached_property
    def years(self) -> pd.DataFrame:
        """The return and the MDD in each calendar year, and whether it is only `part` of one."""
        found, times = self.outcomes("YE"), self.history.step_timeline.require_times("A year")
        counts = times.year.value_counts().sort_index()
        found["part"] = ~spans_a_year(counts.to_numpy(), self.history.cadence.periods_per_year or 0)
        found.iloc[1:-1, -1] = False
        return found.set_axis(pd.Index(counts.index, name="year"))


@dataclass(frozen=True)
class Subject:
    """The histories of a page, and the terms on which they are measured.

    Attributes
    ----------
    asked
        The window that the caller gave. None is half a year.
    lone
        A report's history and its accessor, as they were given: they may hold highs and lows.
    """

    lineup: Lineup
    alpha: float
    asked: Length | None
    risk_free: Rate
    seed: Seed
    lone: tuple[History, Any] | None = None

    @cached_property
    def window(self) -> Length | None:
        """The window of CED. A history that holds no half-year gets a quarter of its length."""
        rows = self.lineup.returns.shape[1]
        too_short = self.asked is None and rows <= rows_in(None, self.lineup)
        return max(rows // 4, 1) if too_short else self.asked

    @property
    def window_rows(self) -> int:
        """The table's rows in a window."""
        return rows_in(self.window, self.lineup)

    @property
    def stretch(self) -> str:
        """The window in words."""
        cadence = self.lineup.cadence
        if self.window is None and (cadence.stated or cadence.times is not None):
            return "6 months"
        return spell_length(self.window or DEFAULT_WINDOW, cadence.period)

    @property
    def worst_windows(self) -> str:
        """The windows that CED averages, in words."""
        return f"{spell_tail(self.alpha)} of all stretches of {self.stretch}"

    @cached_property
    def time_unit(self) -> str:
        """What the length of a drawdown is counted in."""
        cadence, rows = self.lineup.cadence, self.lineup.returns.shape[1]
        if rows > _YEARS_FOR_MONTHS * (cadence.periods_per_year or np.inf):
            return "month"
        return "day" if self.rows_in_a_day > 1 else cadence.period

    @cached_property
    def rows_in_a_day(self) -> int:
        """The bars of a session, if there are enough sessions to count time in them; else 1."""
        session = self.lineup.cadence.session
        bars = session.bars if session is not None and session.regular else 1
        return bars if self.lineup.returns.shape[1] > _SESSIONS_FOR_DAYS * bars else 1

    def on(self, lineup: Lineup) -> Subject:
        """Return the same terms for other rows of the histories."""
        return Subject(lineup, self.alpha, None, self.risk_free, self.seed)

    def reading(self, returns: pd.Series | pd.DataFrame, periods_per_year: float | None) -> Any:
        """Return the accessor of some returns in the page's unit."""
        options = self.lineup.options
        return returns.dd(options.kind, options.compound, periods_per_year=periods_per_year)

    @cached_property
    def records(self) -> list[Record]:
        """The funds, and then any benchmark."""
        records: list[Record] = []
        for name, history in zip(self.lineup.names, self.lineup.histories):
            returns = pd.Series(history.steps, history.timeline.labels, name=name)
            dd = self.reading(returns, history.options.periods_per_year)
            history, dd = self.lone if self.lone and not records else (history, dd)
            records.append(Record(name, history, dd, self))
        return records

    @property
    def funds(self) -> list[Record]:
        """The records, without the benchmark's."""
        return self.records[:-1] if self.lineup.benchmark else self.records

    @property
    def benchmark(self) -> Record | None:
        """The benchmark's record."""
        return self.records[-1] if self.lineup.benchmark else None

    @property
    def benchmark_heading(self) -> str:
        """The benchmark's name, if that fits above a column."""
        name = self.lineup.benchmark or ""
        return name if len(name) <= _LONGEST_SHORT_NAME else "Benchmark"

    @cached_property
    def return_figure(self) -> str:
        """The figure by which returns are compared: annual, unless no fund has a year."""
        annual = any(pd.notna(each.figures["annual_return"]) for each in self.funds)
        return "annual_return" if annual else "return"
