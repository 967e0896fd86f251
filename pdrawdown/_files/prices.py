"""`read_prices`, which finds the closing prices among a table's columns."""

import os
from collections.abc import Hashable
from typing import IO, Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._inputs.long_tables import security_column
from .._warn import one_warning_per_cause, show, show_all, warn
from ..errors import DataError
from .field_names import FieldName, Role, currency_in, is_yield, read_name
from .field_values import find_bars, is_adjusted_form, is_change_of, moves_like_a_price
from .layout import matching
from .reader import read

_MOST_COLUMNS_OF_BARS = 60
_MOST_LISTED = 40
_HIGHEST_YIELD = 25  # In percent. Above it, a "Dividend Yield" is a fund's name.
_RARELY = 0.01


@one_warning_per_cause
def read_prices(
    source: str | os.PathLike[str] | IO[Any], *, column: Any = None, **options: Any
) -> pd.Series | pd.DataFrame:
    r"""Read the closing prices from a file of quotes.

    An adjusted close is preferred to a plain one. The close of bars is found from their values, so
    the names may be in any language. A long table of date, ticker and close is pivoted. Volumes
    and changes are left out, and so are yields and columns with negative values, unless they are
    called a close.

    Parameters
    ----------
    source : path or open file
        As for `read`.
    column : name, list of names or None
        The column to take, in any letter case, where the file does not show it or you want
        another. Under several header rows, or in a long table, it may name a field or a security.
        In a file with several tables, it finds the one that has it.
    **options
        Those of `read`: `dayfirst`, `decimal`, `sheet` and `encoding`.

    Returns
    -------
    Series or DataFrame
        A Series for one security, and a column for each of several, by date, oldest first.

    Raises
    ------
    DataError
        If the prices cannot be told from the other columns. It lists them all.

    Examples
    --------
    >>> import io
    >>> file = "Date,Price,Vol.,Change %\n2024-01-03,98,1.2M,-2%\n2024-01-02,100,900K,1%"
    >>> pdrawdown.read_prices(io.StringIO(file))
    Date
    2024-01-02    100.0
    2024-01-03     98.0
    Name: Price, dtype: float64
    """
    table = read(source, column=column, **options)
    if (key := security_column(table)) is not None:
        prices = _from_long_table(table, key, column)
    elif column is None:
        prices = _closes(table.select_dtypes("number"))
    else:
        prices = _chosen(table, column)
    if not prices.columns.is_unique:
        raise _cannot_tell(table.select_dtypes("number"), "Several prices would have one name")
    return prices.iloc[:, 0] if prices.shape[1] == 1 and not isinstance(column, list) else prices


def _from_long_table(table: pd.DataFrame, key: Hashable, column: Any) -> pd.DataFrame:
    names, fields = table[key], table.drop(columns=key).select_dtypes("number")
    if names.dtype.kind == "f":  # Such as the numbers that some exchanges give their stocks.
        names = names.map("{:.0f}".format)
    wanted = column if isinstance(column, list) else [column]
    of_securities = column is not None and not matching(fields.columns, wanted[0])
    if column is None or of_securities:
        longest = fields[(names == names.value_counts().index[0]).to_numpy()]
        found = _closes(longest)
        field = next((name for name in longest if longest[name].equals(found.iloc[:, 0])), None)
        if found.shape[1] > 1:
            raise _cannot_tell(fields, "Several columns of this long table could be the price")
    else:
        field = _chosen(fields, wanted[:1]).columns[0]
    quotes = pd.DataFrame({"date": table.index, "name": names.array, "price": fields[field].array})
    quotes = quotes.dropna(subset="price").drop_duplicates()
    if (faulty := quotes.duplicated(["date", "name"]) | quotes["name"].isna()).any():
        date, name, _ = quotes[faulty].iloc[0]
        raise DataError(
            f"On {show(date)}, column {show(key)} has "
            + ("no name for a price" if pd.isna(name) else f"{show(name)} twice, at two prices")
            + ". Load the file with pdrawdown.read, choose the rows, and pivot them."
        )
    wide = quotes.pivot(index="date", columns="name", values="price")[quotes["name"].unique()]
    wide = wide.rename_axis(index=table.index.name, columns=None)
    if of_securities:
        return _chosen(wide, column)
    called = [read_name(name) for name in wide]
    holds_fields = (Role.CLOSE, "") in called or not any(name.security for name in called)
    return _closes(wide) if holds_fields else wide


def _chosen(table: pd.DataFrame, column: Any) -> pd.DataFrame:
    numbers, parts = table.select_dtypes("number"), []
    names = column if isinstance(column, list) else [column]
    for name in names:
        if not (places := matching(numbers.columns, name)):
            raise _cannot_tell(numbers, f"column={show(name)} is no column of numbers")
        part = numbers.iloc[:, places]
        if len(places) > 1 and part.columns.nlevels > 1:
            # A field gives every security's, and a security gives its close.
            securities, fields = _securities(part.columns)
            if fields.nunique() > 1:
                part = _closes(part)
            elif len(names) == 1:
                part = part.set_axis(securities, axis=1)
        parts.append(part)
    if not parts:
        raise _cannot_tell(numbers, "column is an empty list")
    return pd.concat(parts, axis=1) if len(parts) > 1 else parts[0]


def _securities(labels: pd.MultiIndex) -> tuple[pd.Index, pd.Index]:
    """Split several header rows into each column's security and its field."""
    levels = [labels.get_level_values(level) for level in range(labels.nlevels)]
    known = [np.mean([not read_name(name).security for name in level]) for level in levels]
    field = len(known) - 1 - int(np.argmax(known[::-1]))
    securities = max(levels[:field] + levels[field + 1 :], key=lambda level: level.nunique())
    # A field may be named in two rows, as "Total" above "Index".
    count = securities.nunique()
    parts = [level for level in levels if len(set(zip(securities, level))) > count]
    fields = pd.Index(map(" ".join, zip(*parts))) if len(parts) > 1 else levels[field]
    return securities.rename(None), fields


def _closes(table: pd.DataFrame) -> pd.DataFrame:
    """Return a column for each security of a table of numbers."""
    if table.columns.nlevels == 1:
        found = _find_closes(table)
        return table.iloc[:, list(found)].set_axis(pd.Index(list(found.values())), axis=1)
    (securities, fields), parts = _securities(table.columns), []
    for security in securities.unique():
        its = securities == security
        fields_of = table.loc[:, its].set_axis(fields[its], axis=1)
        closes = _closes(fields_of) if fields_of.notna().any(axis=None) else fields_of.iloc[:, :1]
        # Several prices under one heading are securities of a group, such as a region's.
        labels = [security] if closes.shape[1] == 1 else [f"{security} {each}" for each in closes]
        parts.append(closes.set_axis(labels, axis=1))
    return pd.concat(parts, axis=1)


def _find_closes(table: pd.DataFrame) -> dict[int, Hashable]:
    """Return the position of each security's close, and what to call it.

    A name that can only mean a close comes first, then the shape of bars, and then all else.
    """
    values, labels = table.to_numpy(np.float64).T, table.columns.tolist()
    values = np.where(np.abs(values) < 1e100, values, np.nan)  # Such a fault shows nothing.
    names = {c: read_name(label) for c, label in enumerate(labels) if not np.isnan(values[c]).all()}
    called_closes = (c for c, name in names.items() if name.role <= Role.CLOSE)
    if any(moves_like_a_price(values[c]) for c in called_closes) and (
        found := _named_closes(table, names, values)
    ):
        return found
    if len(labels) <= _MOST_COLUMNS_OF_BARS and (bars := find_bars(values)):
        closes = [_close_of(bar.close, bar.columns, names, values, table) for bar in bars]
        return {close: labels[close] for close in closes}
    return _plain_prices(table, names, values)


def _named_closes(
    table: pd.DataFrame, names: dict[int, FieldName], values: Floats
) -> dict[int, Hashable]:
    """Return the best named close of each security, unless "close" is just a word in one's name."""
    best: dict[str, Role] = {}
    for role, security in names.values():
        best[security] = min(role, best.get(security, role))
    has_plain_close = best.get("", Role.UNKNOWN) <= Role.CLOSE  # Other prices are its indicators.
    others = (c for c, name in names.items() if name.role is Role.UNKNOWN)
    if not has_plain_close and any(moves_like_a_price(values[c]) for c in others):
        return {}
    weakest = Role.CLOSE if has_plain_close else Role.PRICE
    closes = [c for c, (role, security) in names.items() if role == best[security] <= weakest]
    securities = [names[c].security or currency_in(table.columns[c]) for c in closes]
    if len(set(securities)) < len(closes):
        raise _cannot_tell(table, "Several columns could be the same security's close")
    keeps_names = len(closes) == 1 or "" in securities
    return {
        c: table.columns[c] if keeps_names else security for c, security in zip(closes, securities)
    }


def _close_of(
    close: int | None,
    bar: set[int],
    names: dict[int, FieldName],
    values: Floats,
    table: pd.DataFrame,
) -> int:
    """Return a bar's close: as named, as its values show, or as adjusted beside it."""
    named = sorted((names[c].role, c) for c in bar if names[c].role <= Role.PRICE)
    if named:
        close = named[0][1]
    elif close is None or names[close].role is Role.OTHER_QUOTE:
        raise _cannot_tell(table, "The file holds bars, but does not show which price is the close")
    beside = (c for c in names if c != close and abs(c - close) <= 3)
    return next((c for c in beside if is_adjusted_form(values[c], values[close])), close)


def _plain_prices(
    table: pd.DataFrame, names: dict[int, FieldName], values: Floats
) -> dict[int, Hashable]:
    """Return the columns that are prices, where nothing is called a close and there are no bars."""
    labels = table.columns.tolist()
    priced = {name.security for name in names.values() if name.role <= Role.PRICE}
    # Among many tickers, a few such as LOW or NAV only happen to be words.
    of_fields = 4 * sum(not name.security for name in names.values()) >= len(names)

    plain = {name.security for name in names.values() if name.role is Role.UNKNOWN}

    def is_another_field(name: FieldName) -> bool:
        if name.role is Role.NO_PRICE and name.security.split(" - ")[0] in plain:
            return True  # As "APPLE - MARKET VALUE" beside "APPLE".
        beside_its_price = name.security in priced and (of_fields or bool(name.security))
        return beside_its_price and name.role in (Role.OTHER_QUOTE, Role.NO_PRICE)

    yields = {c for c in names if is_yield(labels[c]) and np.nanmedian(values[c]) < _HIGHEST_YIELD}
    candidates = [c for c, name in names.items() if not is_another_field(name)]
    candidates = [c for c in candidates if c not in yields or names[c].security]
    smooth = [c for c in candidates if moves_like_a_price(values[c])]
    prices = [c for c in smooth if names[c] != (Role.NO_PRICE, "") or not of_fields]
    # Oil's price was negative for a day. That is believed only of a file's one column.
    most_negative = _RARELY if len(names) == 1 else 0
    prices = [c for c in prices if c not in yields and np.mean(values[c] < 0) <= most_negative]
    if all(names[c] == (Role.OTHER_QUOTE, "") for c in prices):  # Such as only bids and asks.
        prices = []
    doubted = [
        c
        for c in candidates
        if c not in prices
        and (c in smooth or names[c].role not in (Role.OTHER_QUOTE, Role.NO_PRICE))
        and not any(is_change_of(values[c], values[p]) for p in prices if abs(p - c) <= 3)
    ]
    changes = sum(np.nanmin(values[c]) < 0 for c in doubted)
    named = [c for c in prices if names[c].role <= Role.PRICE]
    if not prices or (changes >= len(prices) and not named):
        raise _cannot_tell(table, "No column is clearly a price", are_returns=bool(changes))
    if len(named) == len(prices):
        return _named_closes(table, {c: names[c] for c in named}, values)
    if (of_fields or doubted) and any(not names[c].security for c in named):
        raise _cannot_tell(table, "The columns may be one security's fields, or several securities")
    if doubted:
        warn(
            "not_prices",
            f"Left out, as they do not look like prices: {show_all(table.columns[doubted])}.",
            "If they are prices, name all that you want with column=[...].",
        )
    empty = [c for c in range(len(labels)) if c not in names and len(prices) > 1]
    return {c: labels[c] for c in sorted(prices + empty)}


def _cannot_tell(table: pd.DataFrame, fault: str, are_returns: bool = False) -> DataError:
    returns = (
        " For returns or P&L, use pdrawdown.read, and state their kind." if are_returns else ""
    )
    return DataError(
        f"{fault}. The columns of numbers are {show_all(table.columns, _MOST_LISTED) or 'none'}. "
        f"Name the prices with column=, as one name or a list.{returns}"
    )
