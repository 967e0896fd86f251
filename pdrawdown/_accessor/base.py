"""What every accessor method shares: reading the data, and labelling the results."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from .._arguments import check_alphas, check_interest, is_several, needs_wealth
from .._arrays import Floats, Ragged
from .._checks import doubt
from .._checks.rates import doubt_cash, doubt_yields
from .._checks.sanity import check_assets
from .._inputs.assets import Ended, Universe, read_assets, universe_of
from .._inputs.bars import bar_block, read_bar_table
from .._inputs.block import Block
from .._inputs.gap_marks import mark_gaps
from .._inputs.history import History
from .._inputs.options import Options
from .._inputs.rates import Financing, Rate
from .._inputs.source import Source, open_source
from .._inputs.yields import check_yields
from .._parallel import Work
from .._time.spans import Length
from .._warn import hold_warnings_of_methods, in_words, show, show_all
from ..errors import ConvergenceError, DataError, DrawdownError, InfeasibleError, TooShortError
from .blocks import Errors, by_column, measure_blocks

# What a number and a Series become: float and Series for a Series, one up for a DataFrame.
Scalar = TypeVar("Scalar")
Labelled = TypeVar("Labelled")
_Result = TypeVar("_Result")

_DEFAULT_OPTIONS = Options()
_FAILED_FITS = DataError, ConvergenceError, InfeasibleError


def _stacked(by_column: list[Any], length: int) -> Floats:
    blank = np.full(length, np.nan)
    return np.array([blank if figure is None else figure for figure in by_column], np.float64)


class AccessorBase(Generic[Scalar, Labelled]):
    """Holds the caller's object and reads it afresh on every call."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        hold_warnings_of_methods(cls)

    def __init__(self, obj: pd.Series | pd.DataFrame, options: Options = _DEFAULT_OPTIONS) -> None:
        # No checks and no reading here: pandas builds this on dir(obj), and may cache it.
        self._obj = obj
        self._options = options
        self._borrows_kind = False  # True for a benchmark that takes the data's kind.

    @property
    def _single(self) -> bool:
        """Whether the data is one history, so that results have the shapes of a Series'."""
        return self._obj.ndim == 1 or self._options.bars is not None

    def _source(self, from_zero: bool = False) -> Source | Block:
        """Return the data, with its labels read. Bars are one block."""
        if self._options.bars is None:
            return open_source(self._obj, self._options)
        table, no_closes = read_bar_table(self._obj, self._options)
        return bar_block(doubt(table), no_closes, from_zero)

    def _block(self, *, from_zero: bool = False) -> Block:
        """Return all the columns. `from_zero` counts the first row of cumulative P&L as a gain."""
        if isinstance(source := self._source(from_zero), Block):
            return source
        return Block.of_table(doubt(source.read()), from_zero=from_zero)

    def _history(self, argument: str, fewest: int = 1) -> History:
        """Return the one column of a benchmark, or of other data that an argument gave."""
        try:
            block = self._block()
        except DataError as error:
            if not (self._borrows_kind and self._options.kind):
                raise
            raise DataError(
                f"Like the data, {in_words(argument)} is read as {self._options.kind}. "
                + error.cause,
                f'If it is of another kind, say so, as in other.dd(kind="returns"). {error.cure}',
            ) from None
        if len(block.names) > 1:
            raise DrawdownError(f"{argument} has {len(block.names)} columns. Select one.")
        history = History(block)
        history.require(fewest, in_words(argument))
        history.borrows_kind = self._borrows_kind
        return history

    def _universe(self, ended: Ended = "cut") -> Universe:
        """Return the columns as the assets of a portfolio."""
        table = doubt(read_assets(self._obj, self._options))
        check_assets(table)
        return universe_of(table, self._obj.columns).with_ended(ended)

    def _companion(self, other: Any, argument: str) -> AccessorBase[Any, Any]:
        """Return other data as the caller's kind, or as its accessor says, compounded alike."""
        if isinstance(other, AccessorBase):
            companion = copy(other)
            companion._options = replace(other._options, compound=self._options.compound)
            return companion
        if not isinstance(other, pd.Series | pd.DataFrame):
            raise DrawdownError(
                f'{argument} must be pandas data, or an accessor such as index.dd(kind="prices"), '
                f"not {show(other) if isinstance(other, str) else type(other).__name__}."
            )
        companion = AccessorBase(other, replace(self._options, bars=None, periods_per_year=None))
        companion._borrows_kind = True
        return companion

    def _rate(self, given: Any, argument: str) -> Rate:
        """Return an annual rate, or a history of cash's returns that is read as a benchmark is."""
        if isinstance(given, Rate):
            return given
        if isinstance(given, str | list | np.ndarray):
            raise DrawdownError(
                f"{argument} must be an annual rate such as 0.04, or a pandas Series by date, not "
                f"{show(given) if isinstance(given, str) else type(given).__name__}."
            )
        if not isinstance(given, pd.Series | pd.DataFrame | AccessorBase):
            return Rate(check_interest(argument, given, self._options.money), argument)
        other = self._companion(given, argument)
        kind = other._options.kind
        if kind == "rate" and self._options.money:
            raise needs_wealth(f"{argument} is a rate on wealth")
        # The usual doubts about returns would take a rate for a price, so cash has its own.
        stated = isinstance(given, AccessorBase) and kind is not None
        options = replace(other._options, kind="levels" if kind == "rate" else kind or "returns")
        rates = AccessorBase(other._obj, options)._history(argument, fewest=int(kind != "rate"))
        rates.borrows_kind = not stated
        if kind == "rate":
            check_yields(yields := np.asarray(rates.levels))
            doubt_yields(yields)
        elif not stated:
            doubt_cash(rates, argument, self._block)
        return Rate(rates, argument, are_yields=kind == "rate")

    def _financing(self, cash: Any, borrow: Any) -> Financing:
        """Return the rates on positive and on negative cash."""
        earned = self._rate(cash, "cash")
        financing = Financing(earned, earned if borrow is None else self._rate(borrow, "borrow"))
        if financing and self._options.money:
            raise needs_wealth("cash and borrow are rates on wealth")
        return financing

    def _spared(self, *errors: type[DrawdownError]) -> Errors:
        """Return the errors for which one of several columns is NaN, and does not stop the rest."""
        return () if self._single else (TooShortError, *errors)

    def _each_block(
        self, compute: Callable[[Block], _Result], source: Source | Block, *windows: Length | None
    ) -> list[_Result]:
        """Apply `compute`, which uses `windows`, to each block of columns."""
        return measure_blocks(source, compute, self._single, self._spared(), windows)

    def _each(
        self,
        compute: Callable[[History], _Result],
        *windows: Length | None,
        block: Block | None = None,
        fits: Work | None = None,
    ) -> list[_Result | None]:
        """Apply `compute` to each column alone. In a DataFrame, one that has no result gives None.

        `fits` says that `compute` fits or solves something, which may fail, and how that work may
        be shared out.
        """
        spared = self._spared(*(_FAILED_FITS if fits else ()))
        measure = partial(by_column, compute, spared, fits or "inline")
        return measure_blocks(block or self._block(), measure, self._single, spared, windows)[0]

    def _figures(self, compute: Callable[[Block], Floats], *windows: Length | None) -> Floats:
        """Return each column's figures, from a measure that has the columns on its last axis."""
        results = self._each_block(compute, self._source(), *windows)
        return (results[0] if len(results) == 1 else np.hstack(results)).T

    def _measured(self, name: str, compute: Callable[[Block], Floats]) -> Any:
        """Return a figure that `compute` gives for each column of a block."""
        return self._scalar(self._figures(compute), name)

    def _by_alpha(
        self,
        name: str,
        alpha: float | Iterable[float],
        sample: Callable[[Block], Ragged],
        measure: Callable[[Ragged, float], Floats],
        *windows: Length | None,
    ) -> Any:
        """Return a measure of each column's sample at one confidence level, or at several."""
        alphas = check_alphas(alpha)

        def compute(block: Block) -> Floats:
            values = sample(block)
            return np.array([measure(values, level) for level in alphas])

        figures = self._figures(compute, *windows)
        if is_several(alpha):
            return self._labelled(figures, pd.Index(alphas, name="alpha"))
        return self._scalar(figures[:, 0], name)

    def _on_rows(
        self, compute: Callable[[Block], Ragged], *windows: Length | None
    ) -> tuple[Floats, pd.Index]:
        """Return each column's values on the rows, and their labels. A series ends at its last."""
        source = self._source()
        out = np.empty((len(source.names), len(source.timeline.labels)))

        def fill(block: Block) -> None:
            block.spread(compute(block), out[block.positions[0] : block.positions[-1] + 1])

        self._each_block(fill, source, *windows)
        return out, source.timeline.labels

    def _each_on_rows(
        self, compute: Callable[[History], Floats], block: Block, *windows: Length | None
    ) -> tuple[Floats, pd.Index]:
        """Return what `_on_rows` does, for a measure that takes each column alone."""
        results = self._each(lambda each: each.on_rows(compute(each)), *windows, block=block)
        return _stacked(results, len(block.timeline.labels)), block.timeline.labels

    def _scalar(self, by_column: Floats | list[Any], name: str) -> Any:
        """Return a number, or a Series by column. None is NaN."""
        if self._single:
            return float(by_column[0])
        return pd.Series(np.asarray(by_column, np.float64), self._obj.columns, name=name)

    def _labelled(self, by_column: np.ndarray | list[Any], index: pd.Index) -> Any:
        """Return a Series on `index`, or a DataFrame, from each column's values. None is NaN."""
        if isinstance(by_column, list):
            by_column = _stacked(by_column, len(index))
        if not self._single:
            return pd.DataFrame(by_column.T, index, self._obj.columns, by_column.dtype, copy=False)
        name = self._obj.name if self._obj.ndim == 1 else None
        return pd.Series(by_column[0], index, by_column.dtype, name, copy=False)

    def _as_returns(self, by_column: Floats, index: pd.Index) -> Any:
        """Label returns that we computed, and mark their gaps as ones that lost no move."""
        attrs = mark_gaps(by_column)
        returns = self._labelled(by_column, index)
        returns.attrs.update(attrs)
        return returns

    def _table(
        self,
        compute: Callable[[History], pd.DataFrame],
        blank: pd.DataFrame,
        *windows: Length | None,
        fits: Work | None = None,
    ) -> pd.DataFrame:
        """Return a table, or the tables of all columns; `blank` stands for a short column's."""
        results = self._each(compute, *windows, fits=fits)
        if self._single:
            return results[0]
        tables = [blank if table is None else table for table in results]
        filled = [table for table in tables if len(table)]
        joined = pd.concat(filled or [next((t for t in results if t is not None), blank)])
        return self._by_owner(joined, [len(table) for table in tables])

    def _by_owner(self, joined: pd.DataFrame, counts: Any) -> pd.DataFrame:
        """Put the column's name first in the index of the columns' tables, of `counts` rows."""
        owners = self._obj.columns.repeat(counts)
        both = owners, joined.index
        levels = [each.get_level_values(n) for each in both for n in range(each.nlevels)]
        return joined.set_axis(pd.MultiIndex.from_arrays(levels))

    def _object(
        self,
        compute: Callable[[History], object],
        *windows: Length | None,
        fits: Work | None = None,
    ) -> Any:
        """Return an object, or a dict of them by column."""
        if self._single:
            return self._each(compute, *windows)[0]
        columns = self._obj.columns
        if not columns.is_unique:
            raise DataError(
                f"The result is a dict by column, but {show_all(columns[columns.duplicated()])} "
                "names more than one.",
                "Rename the columns.",
            )
        results = self._each(compute, *windows, fits=fits)
        return {name: np.nan if each is None else each for name, each in zip(columns, results)}
