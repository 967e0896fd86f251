"""What a report says of a portfolio: how it is held, and which holdings cause its drawdowns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from .._arguments import is_whole
from .._portfolio.holding import Holding
from .._time.bins import check_rule
from .._units import spell_count
from .._warn import label
from ..errors import DrawdownError
from .common import spell_rate
from .page import Sheet, bold, day, listed
from .subject import Subject

_MOST_LISTED = 15  # Beyond these, the smaller holdings share a row.
_FEWEST_PATHS, _USUAL_PATHS, _MOST_CELLS = 500, 4_000, 40_000_000
_NO_CASH = 5e-4
# By a part of the name of pandas' offset. The first that it holds counts.
_PERIODS = {"Half": "half-year", "SemiMonth": "half-month"}
_PERIODS |= {name: name.lower() for name in ("Week", "Quarter", "Year", "Month", "Day")}
_PERIODS |= {"Hour": "hour", "Minute": "minute"}


@dataclass(frozen=True)
class Portfolio:
    """A `holding`, the accessor `dd` of its table of assets, and that of `only` some of them."""

    holding: Holding
    dd: Any
    only: Callable[[pd.Index], Any]
    weights_given: bool

    @property
    def changes(self) -> bool:
        """Whether the weights at the end may be far from those that made the history."""
        return self.holding.by_date or self.holding.rebalance == "never"

    @cached_property
    def held(self) -> pd.Series:
        """The last weights of the assets still held, with any drift that is never undone."""
        holding, weights = self.holding, self.holding.latest
        if holding.rebalance == "never":
            weights = pd.Series(holding.trades.run(holding.assets).final, weights.index)
        return weights.drop(holding.sold).loc[lambda kept: kept != 0]

    def past(self, subject: Subject) -> Any:
        """Return the accessor of the returns of the assets that are still held."""
        assets = self.holding.assets
        returns = pd.DataFrame(assets.returns.T, assets.timeline.labels, assets.names)
        return subject.reading(returns[self.held.index], assets.options.periods_per_year)


def model_of(sheet: Sheet, portfolio: Portfolio, subject: Subject) -> Any:
    """Return the model for the outlook, which must be of what is held at the end."""
    if not portfolio.changes:
        return "auto"
    if portfolio.held.empty:
        raise DrawdownError("Nothing is held at the end.")
    sheet.note("Portfolio", "The outlook and the table of holdings are for the last weights.")
    returns = portfolio.past(subject).portfolio(portfolio.held)
    return subject.reading(returns, subject.lineup.options.periods_per_year).fit("auto")


def wall_clock(labels: pd.Series) -> pd.Series:
    """Return labels without a time zone, which Excel cannot hold."""
    return labels.dt.tz_localize(None) if isinstance(labels.dtype, pd.DatetimeTZDtype) else labels


def describe(sheet: Sheet, portfolio: Portfolio, subject: Subject) -> None:
    """State the terms on which the portfolio is held."""
    holding, terms, money = portfolio.holding, portfolio.holding.trades.terms, sheet.unit == "money"
    if not portfolio.weights_given and len(holding.latest) > 1:
        sheet.facts.append(f"one portfolio of {len(holding.latest):,} holdings at equal weights")
    trades = _spell_trades(holding, subject)
    costs = pd.Series(terms.cost, holding.latest.index).dropna()
    spelled = costs.map(lambda cost: f"{cost:g}" if money else f"{100 * cost:g}%")
    if terms.charges and costs.nunique() > 1:
        trades += f" at a cost of {spelled.iloc[costs.argmin()]} to {spelled.iloc[costs.argmax()]}"
        each = (f"{label(name)} {cost}" for name, cost in spelled.items())
        sheet.note("Portfolio", f"The costs of trading are: {listed(each, _MOST_LISTED)}.")
    elif terms.charges:
        trades += f" at a cost of {spelled.iloc[0]}"
    sheet.facts.append(trades)
    sheet.facts += ["weights that change by date"] if holding.by_date else []
    if terms.band is not None:
        off = f"{100 * terms.band:g}% of wealth from its target"
        sheet.note("Portfolio", f"It trades only if some weight is over {off}.")
    if not terms.charges:
        sheet.note("Portfolio", "Trading costs nothing.")
    if sold := [label(name) for name in holding.sold if holding.latest[name]]:
        sheet.note("Portfolio", f"Sold where the data ends, and kept in cash: {listed(sold, 20)}.")
    cash = 1 - holding.schedule.rows.sum(axis=1)
    if not money and (sold or cash.max() > _NO_CASH):
        sheet.note("Portfolio", f"The annual rate on cash is {spell_rate(terms.financing.cash)}.")
    if not money and cash.min() < -_NO_CASH:
        rate = spell_rate(terms.financing.borrow)
        sheet.note("Portfolio", f"The annual rate on borrowing is {rate}.")


def _spell_trades(holding: Holding, subject: Subject) -> str:
    rule = holding.rebalance
    if isinstance(rule, str) and rule == "never":
        return "rebalanced when the weights change" if holding.by_date else "never rebalanced"
    if is_whole(rule):
        count, unit = rule, subject.lineup.cadence.period
    else:
        offset = check_rule("rebalance", rule)
        units = (unit for kind, unit in _PERIODS.items() if kind in type(offset).__name__)
        count, unit = offset.n, next(units, "period")
    return f"rebalanced every {unit if count == 1 else spell_count(count, unit)}"


def _largest(table: pd.DataFrame, sizes: pd.Series) -> pd.DataFrame:
    """Return the rows by size, with their names as text, and the smallest of many added up."""
    table = table.loc[sizes.sort_values(ascending=False, kind="stable").index]
    table = table.set_axis([label(name) for name in table.index])
    if len(table) <= _MOST_LISTED:
        return table
    rest = table.iloc[_MOST_LISTED - 1 :]
    others = rest.sum(min_count=1).to_frame(f"{len(rest)} others").T
    return pd.concat([table.iloc[: _MOST_LISTED - 1], others])


def write(sheet: Sheet, portfolio: Portfolio, subject: Subject) -> Markup:
    """Add the tables of the holdings, and return the finding on the one that matters most."""
    sheet.section = "Holdings"
    finding = Markup()
    with sheet.attempt("The table of holdings"):
        finding = _shares(sheet, portfolio, subject) if len(portfolio.held) else finding
    with sheet.attempt("The table of losses by holding"):
        _losses(sheet, portfolio.holding)
    return finding


def _shares(sheet: Sheet, portfolio: Portfolio, subject: Subject) -> Markup:
    held, money = portfolio.held, sheet.unit == "money"
    weight = "position" if money else "weight"
    table = held.to_frame(weight)
    with sheet.attempt("Each holding's share of CED ahead"):
        rows = subject.window_rows
        if (n_paths := min(_MOST_CELLS // (rows * len(held)), _USUAL_PATHS)) < _FEWEST_PATHS:
            raise DrawdownError("There are too many assets, or too long a window, to simulate.")
        paths = portfolio.only(held.index).scenarios(rows, n_paths=n_paths, seed=subject.seed)
        table["share_ahead"] = paths.contributions(held, subject.alpha)["fraction"]
    with sheet.attempt("Each holding's share of CED in history"):
        past = portfolio.past(subject).contributions(held, subject.alpha, subject.funds[0].window)
        table["share_in_history"] = past["fraction"]
    ranked_by = table.columns[:2][-1]
    shown = _largest(table, table[ranked_by].abs() if ranked_by == weight else table[ranked_by])
    if not money and abs(cash := 1 - held.sum()) > _NO_CASH:
        rest = pd.DataFrame({weight: [cash]}, ["Cash" if cash > 0 else "Borrowed"])
        shown = pd.concat([shown, rest])
    bars = shown[[weight, ranked_by]].fillna(0)
    bars = bars / (bars.abs().max(axis=None) or 1)
    columns = {} if "share_ahead" in table else {"share_in_history": ("Share of CED", "share")}
    remark = "" if money else "share of the money (grey), and of a deep drawdown"
    drawn = None if money or ranked_by == weight else bars.to_numpy().tolist()
    sheet.table("holdings", shown, columns=columns, remark=remark, bars=drawn)
    sheet.keep("holdings", pd.concat([table, shown.iloc[min(len(table), _MOST_LISTED) :]]))
    if len(held) < 2 or ranked_by == weight or np.isnan((most := shown.iloc[0])[ranked_by]):
        return Markup()
    size = "" if money else f" is {most[weight]:.0%} of the money, and"
    ahead = f"would cause {{}} of a deep drawdown in the next {subject.stretch}"
    effect = ahead if ranked_by == "share_ahead" else "caused {} of its CED"
    return Markup("{}{} " + effect + ".").format(most.name, size, bold(f"{most[ranked_by]:.0%}"))


def _losses(sheet: Sheet, holding: Holding) -> None:
    if (table := holding.losses(3, None)).empty or len(holding.latest) < 2:
        return
    troughs = [day(each) for each in table.index.get_level_values("trough")]
    names = [f"{t} ({n})" if troughs.count(t) > 1 else t for n, t in enumerate(troughs, 1)]
    parts = -table.set_axis(names).T.loc[lambda parts: parts.any(axis=1)]
    shown = _largest(parts, -parts.sum(axis=1).where(parts.index.isin(holding.latest.index)))
    shown = pd.concat([shown, parts.sum().to_frame("Together").T])
    columns = {name: (name, "gain") for name in names}
    remark = "the deepest drawdowns, by their troughs"
    sheet.table("losses", shown, columns=columns, remark=remark, highlight=len(shown) - 1)
