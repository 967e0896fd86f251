"""What every accessor method shares: reading the data, and labelling the results."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._inputs.bars import read_bars
from .._inputs.block import Block
from .._inputs.history import History, read_history
from .._inputs.options import Options
from .._inputs.table import open_source, read_table
from .._parallel import Work, run
from .._warn import HeldWarnings, hold_warnings_of_methods, release, show, show_all, subject, warn
from ..errors import ConvergenceError, DataError, DrawdownError, TooShortError
from .blocks import Measured, measure_blocks

# What a number and a Series become: float and Series for a Series, one up for a DataFrame.
Scalar = TypeVar("Scalar")
Labelled = TypeVar("Labelled")
_Result = TypeVar("_Result")

_DEFAULT_OPTIONS = Options()


def _attempt(
    compute: Callable[[History], _Result], history: History, spared: tuple[type[Exception], ...]
) -> _Result | Exception:
    """Return a column's result or a spared error. Its warnings and other errors name the column."""
    try:
        with HeldWarnings() as notices:
            history.require(1, "a drawdown")
            result = compute(history)
    except spared as error:
        return error
    except DrawdownError as error:
        named = str(error).startswith(subject(history.name))
        raise (error if named else type(error)(f"{subject(history.name)}: {error}")) from None
    release([each._replace(columns=each.columns or (history.name,)) for each in notices])
    return result


def _warn_of_no_result(fault: str, names: list[Hashable], first_error: Exception) -> None:
    warn(f"No result (NaN) for columns that {fault}: {show_all(names, 50)}. {first_error}")


class AccessorBase(Generic[Scalar, Labelled]):
    """Holds the caller's object and reads it afresh on every call."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        hold_warnings_of_methods(cls)

    def __init__(self, obj: pd.Series | pd.DataFrame, options: Options = _DEFAULT_OPTIONS) -> None:
        # No checks and no reading here: pandas builds this on dir(obj), and may cache it.
        self._obj = obj
        self._options = options

    @property
    def _single(self) -> bool:
        """Whether the data is one history, so that results have the shapes of a Series'."""
        return self._obj.ndim == 1 or self._options.bars is not None

    def _histories(self) -> list[History]:
        if self._options.bars is not None:
            return [read_bars(self._obj, self._options)]
        table = read_table(self._obj, self._options)
        return [read_history(table, column) for column in range(len(table.names))]

    def _companion(self, other: Any, argument: str) -> AccessorBase[Any, Any]:
        """Return other data as the caller's kind, or as its accessor says, compounded alike."""
        if isinstance(other, AccessorBase):
            return AccessorBase(
                other._obj, replace(other._options, compound=self._options.compound)
            )
        if not isinstance(other, pd.Series | pd.DataFrame):
            raise DrawdownError(
                f'{argument} must be pandas data, or an accessor such as index.dd(kind="prices"), '
                f"not {show(other) if isinstance(other, str) else type(other).__name__}."
            )
        return AccessorBase(other, replace(self._options, bars=None, periods_per_year=None))

    def _each(
        self,
        compute: Callable[[History], _Result],
        histories: list[History] | None = None,
        fits: Work | None = None,
    ) -> list[_Result | None]:
        """Apply `compute` to each column. In a DataFrame, one that is too short gives None.

        `fits` says that `compute` fits a model, and how that work may be shared out. A column
        that cannot be fitted then gives None too.
        """
        histories = histories or self._histories()
        if self._single:
            histories[0].require(1, "a drawdown")
            return [compute(histories[0])]
        spared = (TooShortError,) if fits is None else (DataError, ConvergenceError)
        tasks = [partial(_attempt, compute, history, spared) for history in histories]
        results = list(run(tasks, fits or "inline", "columns"))
        failed = [
            (h.name, each) for h, each in zip(histories, results) if isinstance(each, Exception)
        ]
        if failed:
            fault = "are too short" if fits is None else "cannot be fitted"
            _warn_of_no_result(fault, [name for name, _ in failed], failed[0][1])
        return [None if isinstance(each, Exception) else each for each in results]

    def _each_block(self, compute: Callable[[Block], _Result]) -> Measured[_Result]:
        """Apply `compute` to each block of columns. A Series that is too short is an error."""
        measured = self._measure(compute)
        for _, _, error in measured.shortfalls:
            if self._single or not isinstance(error, TooShortError):
                raise error
        if measured.shortfalls:
            _warn_of_no_result(
                "are too short", measured.short_names(), measured.shortfalls[0].error
            )
        return measured

    def _measure(self, compute: Callable[[Block], _Result]) -> Measured[_Result]:
        """Apply `compute` to each block, and leave it to the caller to speak of short columns."""
        if self._options.bars is None:
            return measure_blocks(open_source(self._obj, self._options), compute, self._single)
        return measure_blocks(self._histories()[0], compute, True)

    def _block_scalar(self, compute: Callable[[Block], Floats], name: str) -> Any:
        """Return a number, or a Series by column, from a number for each column of a block."""
        results = self._each_block(compute).results
        if self._single:
            return results[0].item()
        return pd.Series(np.concatenate(results), self._obj.columns, name=name, copy=False)

    def _block_by_label(self, compute: Callable[[Block], Floats], index: pd.Index) -> Any:
        """Return a Series on `index`, or a DataFrame, from a row of numbers for each label."""
        return self._labelled(np.hstack(self._each_block(compute).results), index)

    def _labelled(self, values: np.ndarray, index: pd.Index) -> Any:
        if not self._single:
            return pd.DataFrame(values, index, self._obj.columns, values.dtype, copy=False)
        name = self._obj.name if self._obj.ndim == 1 else None
        return pd.Series(values[:, 0], index, values.dtype, name, copy=False)

    def _scalar(self, compute: Callable[[History], float], name: str) -> Any:
        """Return a number, or a Series by column."""
        results = self._each(compute)
        if self._single:
            return results[0]
        return pd.Series(np.array(results, dtype=np.float64), self._obj.columns, name=name)

    def _by_row(self, compute: Callable[[History], Floats]) -> Any:
        """Return a value for each row of the input, from values that end at the last level."""
        histories = self._histories()
        results = self._each(lambda history: history.on_rows(compute(history)), histories)
        return self._stack(results, histories[0].timeline.labels, histories[0].name)

    def _by_label(
        self, compute: Callable[[History], Any], index: pd.Index, fits: Work | None = None
    ) -> Any:
        """Return a Series of numbers on `index`, or a DataFrame of them by column."""
        results = self._each(
            lambda history: np.asarray(compute(history), dtype=np.float64), fits=fits
        )
        return self._stack(results, index, self._obj.name if self._obj.ndim == 1 else None)

    def _stack(self, results: list[Any], index: pd.Index, name: Hashable) -> Any:
        if self._single:
            return pd.Series(results[0], index, name=name, copy=False)
        gap = np.full(len(index), np.nan)
        values = np.array([gap if result is None else result for result in results])
        return pd.DataFrame(values.T, index, self._obj.columns, copy=False)

    def _table(
        self,
        compute: Callable[[History], pd.DataFrame],
        blank: pd.DataFrame,
        fits: Work | None = None,
    ) -> pd.DataFrame:
        """Return a table, or the tables of all columns; `blank` stands for a short column's."""
        results = self._each(compute, fits=fits)
        if self._single:
            return results[0]
        tables = [blank if table is None else table for table in results]
        filled = [table for table in tables if len(table)]
        joined = pd.concat(filled or [next((t for t in results if t is not None), blank)])
        return self._by_owner(joined, [len(table) for table in tables])

    def _by_owner(self, joined: pd.DataFrame, counts: Any) -> pd.DataFrame:
        """Put the column's name first in the index of the columns' tables, of `counts` rows."""
        owners = self._obj.columns.repeat(counts)
        levels = [
            index.get_level_values(level)
            for index in (owners, joined.index)
            for level in range(index.nlevels)
        ]
        return joined.set_axis(pd.MultiIndex.from_arrays(levels))

    def _object(self, compute: Callable[[History], object], fits: Work | None = None) -> Any:
        """Return an object, or a dict of them by column."""
        if self._single:
            return self._each(compute)[0]
        columns = self._obj.columns
        if not columns.is_unique:
            raise DataError(
                f"The result is a dict by column, but {show_all(columns[columns.duplicated()])} "
                "names more than one. Rename the columns."
            )
        results = self._each(compute, fits=fits)
        return {name: np.nan if each is None else each for name, each in zip(columns, results)}
