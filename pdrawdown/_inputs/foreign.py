"""Arrays and tables of numpy, Polars and Arrow, as pandas objects. None of them is imported."""

from typing import Any

import numpy as np
import pandas as pd

from .._warn import show_all
from ..errors import DataError, DrawdownError
from .long_tables import date_columns, refuse_long_table


def as_pandas(obj: Any) -> pd.Series | pd.DataFrame:
    """Return the same data in pandas. A table's one column of dates becomes its index."""
    if isinstance(obj, pd.Series | pd.DataFrame):
        return obj
    library, kind = type(obj).__module__.partition(".")[0], type(obj).__name__
    if isinstance(obj, np.ndarray) and obj.ndim in (1, 2):
        if obj.dtype.names:
            return _by_date(pd.DataFrame(obj), "pd.DataFrame(obj).pivot(columns=")
        return pd.Series(obj) if obj.ndim == 1 else pd.DataFrame(obj)
    if library == "polars" and kind == "Series":
        return _from_polars(obj)
    if library == "polars" and kind in ("DataFrame", "LazyFrame"):
        columns = {column.name: _from_polars(column) for column in obj.lazy().collect()}
        return _by_date(pd.DataFrame(columns), "obj.pivot(on=")
    if library == "pyarrow" and hasattr(obj, "to_pandas"):
        data = obj.to_pandas(date_as_object=False)
        return data if data.ndim == 1 else _by_date(data, "obj.to_pandas().pivot(columns=")
    shape = f" of {obj.ndim} dimensions" if isinstance(obj, np.ndarray) else ""
    raise DrawdownError(
        "obj must be a pandas Series or DataFrame, a numpy array of one or two dimensions, or a "
        f"Polars or Arrow table, not {kind}{shape}. Wrap it in pd.Series(...) or pd.DataFrame(...)."
    )


def _from_polars(column: Any) -> pd.Series:
    """Go through numpy, since Polars' own `to_pandas` needs pyarrow."""
    series = pd.Series(column.to_numpy(), name=column.name or None)
    zone = getattr(column.dtype, "time_zone", None)
    return series if zone is None else series.dt.tz_localize("UTC").dt.tz_convert(zone)


def _by_date(frame: pd.DataFrame, pivot: str) -> pd.DataFrame:
    dates = date_columns(frame)
    if len(dates) > 1:
        cure = "Keep the one that dates the values, and drop the others."
        raise DataError(f"The table has several columns of dates: {show_all(dates)}.", cure)
    refuse_long_table(frame, pivot)
    return frame.set_index(dates) if dates else frame
