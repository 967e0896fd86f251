"""The sections on a portfolio's holdings."""

from __future__ import annotations

from functools import partial

import pandas as pd

from .._arguments import is_whole
from .._inputs.history import History
from .._inputs.rates import Rate
from .._plotting.portfolios import losses
from .._time.bins import check_rule
from .._warn import label
from ..errors import DrawdownError
from .findings import ced_ahead
from .page import Section
from .subject import Portfolio, Record, Setting, shares

_MOST_LISTED = 40  # Beyond these, the smaller holdings share a row.
_CALENDAR_UNITS = ("Week", "Quarter", "Year", "SemiMonth", "Month", "Day", "Hour", "Minute")


def _largest(table: pd.DataFrame, sizes: pd.Series) -> pd.DataFrame:
    """Return the rows by size, with their names as text, and the smallest of many added up."""
    table = table.loc[sizes.sort_values(ascending=False, kind="stable").index]
    table = table.set_axis([label(name) for name in table.index])
    if len(table) <= _MOST_LISTED:
        return table
    rest = table.iloc[_MOST_LISTED - 1 :]
    return pd.concat([table.iloc[: _MOST_LISTED - 1], rest.sum().to_frame(f"{len(rest)} others").T])


def _spell_weights(weights: pd.Series, setting: Setting) -> list[str]:
    return [f"{each:,.4g}" for each in weights] if setting.options.money else shares(weights)


def weights(portfolio: Portfolio, setting: Setting, section: Section) -> None:
    """Write what is held, and how it is rebalanced."""
    held = portfolio.latest[portfolio.latest != 0]
    gone = held.index.isin(portfolio.sold)
    held, sold = held[~gone], ", ".join(label(name) for name in held.index[gone])
    listed = _largest(held.to_frame("weight"), held.abs())["weight"]
    if abs(cash := 1 - held.sum()) > 5e-4 and not setting.options.money:
        listed = pd.concat([listed, pd.Series({"Cash" if cash > 0 else "Borrowed": cash})])
    section.chips(list(zip(listed.index, _spell_weights(listed, setting))))
    section.paragraph(_how_it_trades(portfolio, setting))
    if not setting.options.money:
        section.paragraph(_what_cash_earns(portfolio))
    if sold:
        section.paragraph(f"Sold at the last value, where the data ends, and kept in cash: {sold}.")


def _how_it_trades(portfolio: Portfolio, setting: Setting) -> str:
    rule, band = portfolio.holding.rebalance, portfolio.terms.band
    if isinstance(rule, str) and rule == "never":
        trades = "It is never rebalanced"
        trades = "It is rebalanced only when they change" if portfolio.scheduled else trades
    elif is_whole(rule):
        trades = f"It is rebalanced every {setting.period if rule == 1 else setting.count(rule)}"
    else:
        trades = f"It is rebalanced {_spell_rule(check_rule('rebalance', rule))}"
    if band is not None and not trades.endswith("never rebalanced"):
        trades += f", if some weight is more than {100 * band:g}% of wealth from its target"
    restored = is_whole(rule) and rule == 1 and band is None
    drifts = not setting.options.money and not restored
    return (
        "These are the last of the weights, which change by date. " * portfolio.scheduled
        + trades
        + (", and its holdings drift with their prices. " if drifts else ". ")
        + f"Trading costs {_spell_costs(portfolio, setting.options.money)}."
    )


def _spell_costs(portfolio: Portfolio, money: bool) -> str:
    if not portfolio.terms.charges:
        return "nothing"
    costs = pd.Series(portfolio.terms.cost, portfolio.latest.index).dropna()
    spelt = costs.map(lambda cost: f"{cost:g}" if money else f"{100 * cost:g}%")
    unit = "for each unit traded" if money else "of the amount traded"
    if costs.nunique() == 1:
        return f"{spelt.iloc[0]} {unit}"
    span = f"from {spelt.iloc[costs.argmin()]} to {spelt.iloc[costs.argmax()]} {unit}"
    if len(costs) > _MOST_LISTED:
        return f"{span}, by asset"
    return f"{span}: " + ", ".join(f"{label(name)} {cost}" for name, cost in spelt.items())


def _what_cash_earns(portfolio: Portfolio) -> str:
    financing = portfolio.terms.financing
    loan = "the same" if financing.borrow is financing.cash else _spell_rate(financing.borrow)
    return f"Cash earns {_spell_rate(financing.cash)}, and borrowing costs {loan}."


def _spell_rate(rate: Rate) -> str:
    if not isinstance(rate.given, History):
        return f"{100 * rate.given:g}% a year" if rate else "nothing"
    name = rate.given.name
    return f"the rates of the series {'given' if name is None else label(name)}"


def _spell_rule(rule: pd.DateOffset) -> str:
    kind = type(rule).__name__
    unit = next((each.lower() for each in _CALENDAR_UNITS if each in kind), None)
    if unit == "semimonth" or "Half" in kind:
        unit = "half-month" if unit == "semimonth" else "half-year"
    if unit is None:
        return "at regular times"
    return f"at the end of each {unit}" if rule.n == 1 else f"every {rule.n} {unit}s"


def attribution(portfolio: Portfolio, setting: Setting, section: Section) -> None:
    """Write each deep episode by holding."""
    table = portfolio.holding.losses(5, None)
    if table.empty:
        return
    section.chart(
        partial(
            losses,
            table=table.set_axis(
                [f"{label(a, 'the start')} to {label(b)}" for a, b in table.index]
            ),
            unit=setting.options.unit,
            title="Who lost the money",
        ),
        "Each holding's part in the deepest episodes, from peak to trough.",
        2 * len(table),
    )
    parts = table.reset_index(drop=True).T.loc[lambda own: own.any(axis=1)]
    parts = _largest(parts, parts.sum(axis=1))
    columns = {"Asset": [*parts.index, "Together"]}
    heads = [label(each) for each in table.index.get_level_values("trough")]
    if len(set(heads)) < len(heads):
        heads = [f"{head} ({number})" for number, head in enumerate(heads, 1)]
    for head, (_, own) in zip(heads, parts.items()):
        columns[head] = [setting.change(-loss) for loss in (*own, own.sum())]
    section.table(
        columns,
        "The same episodes, by their troughs.",
        optional=tuple(columns)[4:],
        names=True,
    )


def contributions(portfolio: Portfolio, record: Record, section: Section) -> None:
    """Write the split of CED."""
    if portfolio.scheduled:
        raise DrawdownError("It needs one set of weights, and these change by date.")
    setting = record.setting
    arguments = portfolio.weights, setting.alpha, setting.window
    whole = portfolio.continued.contributions(*arguments)
    whole = whole[whole["weight"] != 0]
    split, total = _largest(whole, whole["fraction"]), whole["contribution"].sum()
    section.paragraph(_what_is_split(portfolio, record, total))
    if len(whole) > 1 and whole["fraction"].notna().any():
        most = split.iloc[0]
        weight = f", from {most['weight']:.1%} of the capital" * (not setting.options.money)
        section.finding = (
            f"The largest contributor to CED is {most.name}, with {most['fraction']:.1%} of it"
            f"{weight}."
        )
    if len(whole) <= _MOST_LISTED:
        draw = partial(portfolio.continued.plot.contributions, *arguments)
        section.chart(
            setting.titled(draw, "Each holding's share of CED"),
            "An asset whose share of CED exceeds its weight causes more than its part of a fall.",
            len(split),
        )
    section.table(
        {
            "Asset": list(split.index),
            "Weight": _spell_weights(split["weight"], setting),
            "Contribution": setting.amounts(split["contribution"]),
            "Share of CED": shares(split["fraction"]),
        },
        "A contribution is a part of the loss, so a negative one is a hedge.",
        names=True,
    )


def _what_is_split(portfolio: Portfolio, record: Record, total: float) -> str:
    parts, headline = record.setting.amounts([total, record.summary["ced"]])
    if parts == headline:
        return f"The contributions add up to {parts}, the headline CED."
    interest = " and without interest" * bool(portfolio.terms.financing)
    return (
        f"The contributions add up to {parts}, and not to the headline CED of {headline}. They "
        f"split the CED of these weights held constant, at no cost{interest}; the headline is that "
        "of the portfolio as it was traded."
    )


def looking_forward(portfolio: Portfolio, record: Record, section: Section) -> None:
    """Write CED and its split on joint paths from today, beside history's."""
    setting = record.setting
    held = portfolio.latest[portfolio.latest != 0].drop(portfolio.sold, errors="ignore")
    if held.empty:
        return
    ahead = portfolio.scenarios(held.index, setting)
    split = ahead.contributions(held, setting.alpha)
    past = portfolio.continued.contributions(portfolio.latest, setting.alpha, setting.window)
    listed = _largest(split.assign(past=past["fraction"]), split["fraction"])
    ced_ahead(record, split["contribution"].sum(), section, ", at the latest weights")
    section.table(
        {
            "Asset": list(listed.index),
            "Weight": _spell_weights(listed["weight"], setting),
            "Contribution ahead": setting.amounts(listed["contribution"]),
            "Share ahead": shares(listed["fraction"]),
            "Share in history": shares(listed["past"]),
        },
        "History's shares rest on its few worst falls. Those ahead start from each asset's "
        "volatility today, with the weights held constant.",
        names=True,
    )


def parity(portfolio: Portfolio, setting: Setting, section: Section) -> None:
    """Write the weights that would share CED equally."""
    found = portfolio.remaining.ced_parity(setting.alpha, setting.window)
    listed = _largest(found.weights.to_frame(), found.weights)["weight"]
    section.table(
        {"Asset": list(listed.index), "Parity weight": shares(listed)},
        "Another portfolio, chosen in hindsight: with these weights every asset would have "
        f"contributed equally, and its CED would have been {setting.amount(found.ced)}."
        + " Assets whose data has ended are left out."
        * bool(len(portfolio.sold)),
        names=True,
    )


def assets(portfolio: Portfolio, setting: Setting, section: Section) -> None:
    """Write each asset's own figures, the riskiest first."""
    dd = portfolio.dd
    table = pd.DataFrame(
        {
            "Maximum drawdown": dd.mdd(),
            "CED": dd.ced(setting.alpha, setting.window),
            "Current drawdown": dd.drawdown().ffill().iloc[-1],
        }
    ).sort_values(["CED", "Maximum drawdown"], ascending=False)
    shown = table.head(_MOST_LISTED)
    which = "Each asset" if len(shown) == len(table) else f"The {len(shown)} riskiest assets, each"
    columns = {name: setting.amounts(own) for name, own in shown.items()}
    section.table(
        {"Asset": [label(name) for name in shown.index], **columns},
        f"{which} held alone, over all of its own history.",
        names=True,
    )
