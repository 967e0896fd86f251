"""Each asset by itself: the ``"auto"`` model on its own dates or, for cash, today's rate."""

import math
from dataclasses import dataclass

import numpy as np

from .._arrays import Flags, Floats, Ints
from .._inputs.assets import Assets, Universe
from .._time.cadence import USUAL_HOLIDAY, Cadence
from .._warn import show, show_all, warn
from ..errors import DataError, TooShortError
from ..models._auto import TwoSpeedGarch, fit_auto
from ..models._fitting import AUTO, DAILY, fewest_returns
from .relatives import Link, find_links, traded_rows

FEWEST_RETURNS = fewest_returns(AUTO)

# Cash is quiet, and its returns seldom change sign. Money has no scale but the other columns'.
_CASH_VOLATILITY, _CASH_SHARE_OF_MONEY = 0.02, 0.1
_CASH_SIGN_CHANGES = 0.05
_CASH_RATE_YEARS = 0.25
_HOLIDAY_YEARS = USUAL_HOLIDAY / 350  # A little over, so that 252 days give five whole rows.
_NO_SPREAD = 1e-6  # Of the child's own deviation. So little is rounding.
_SPARSE_SHARE = 0.5  # Of the rows. Weekdays are 0.69 of all days.


@dataclass(frozen=True, slots=True)
class Margin:
    """An asset's model, and its standardised residuals with the rows on which they fell."""

    process: TwoSpeedGarch
    residuals: Floats
    rows: Ints


@dataclass(frozen=True, slots=True)
class Cash:
    """An asset that earns `rate`, a simple return or money, in every period."""

    rate: float


def fit_margins(universe: Universe, periods: float) -> tuple[list[Margin | Cash], list[Link]]:
    """Fit every asset, or its spread to a parent, on a calendar of `periods` rows in a year."""
    assets = universe.assets
    rows = traded_rows(universe)
    _check_alive(universe, rows, periods)
    returns = [every[traded] for every, traded in zip(assets.returns, rows)]
    quiet = _CASH_VOLATILITY / math.sqrt(periods)
    if assets.options.money:
        quiet = _CASH_SHARE_OF_MONEY * max(values.std() for values in returns)
    cash = np.array([_is_cash(values, quiet) for values in returns])
    if (short := ~cash & [len(traded) < FEWEST_RETURNS for traded in rows]).any():
        raise TooShortError(
            f"The history of {show_all(assets.names[short])} is too short for scenarios: an asset "
            f"needs at least {FEWEST_RETURNS} returns.",
            "Leave it out, or lengthen it with the returns of a similar asset.",
        )
    _warn_if_sparse(universe, rows, ~cash)
    links = {link.child: link for link in find_links(assets, rows, cash=cash)}

    def margin(asset: int, traded: Ints) -> Margin | Cash:
        if cash[asset]:
            return _cash(assets.returns[asset, traded[0] : traded[-1] + 1], periods)
        if (link := links.get(asset)) is None:
            return _fit(assets, asset, returns[asset], traded)
        if link.spread.std() < _NO_SPREAD * returns[asset].std():
            return Cash(float(link.spread.sum() / (traded[-1] + 1 - traded[0])))
        return _fit(assets, asset, link.spread, link.rows)

    return [margin(*each) for each in enumerate(rows)], list(links.values())


def _check_alive(universe: Universe, rows: list[Ints], periods: float) -> None:
    """Refuse assets whose data stops for longer than a holiday explains."""
    assets = universe.assets
    if any(empty := [not len(traded) for traded in rows]):
        raise TooShortError(
            f"There are no returns for {show_all(assets.names[empty])}.", "Leave out such assets."
        )
    missed = assets.returns.shape[1] - universe.stops
    for asset in np.flatnonzero(missed > _HOLIDAY_YEARS * periods):
        if missed[asset] >= np.diff(rows[asset][-math.ceil(periods) :]).max(initial=1):
            points = assets.timeline.points
            raise DataError(
                f"Scenarios start from the last row, {show(points[-1])}, but "
                f"{show(assets.names[asset])} ends at {show(points[rows[asset][-1]])}.",
                "Leave it out, or cut the table at that row.",
            )


def _warn_if_sparse(universe: Universe, rows: list[Ints], risky: Flags) -> None:
    start = universe.starts.max()
    counts = np.array([len(traded) - np.searchsorted(traded, start) for traded in rows]) * risky
    if (sparse := risky & (counts < _SPARSE_SHARE * counts.max())).any():
        warn(
            "sparse_assets",
            f"Most rows have no value for {show_all(universe.assets.names[sparse])}, so the paths "
            "understate how closely such assets move with the others.",
            'Give all assets the coarser frequency first, as with obj.dd.resample("ME").',
        )


def _is_cash(returns: Floats, quiet: float) -> bool:
    if (spread := returns.std()) <= 1e-9 * np.abs(returns).max():
        return len(returns) > 1
    if spread > quiet:
        return False
    gains = returns[returns != 0] > 0
    changes = int(np.count_nonzero(np.diff(gains)))
    return len(gains) >= FEWEST_RETURNS and changes < _CASH_SIGN_CHANGES * len(gains)


def _cash(returns: Floats, periods: float) -> Cash:
    latest = returns[-math.ceil(_CASH_RATE_YEARS * periods) :]
    return Cash(float(latest.mean() if np.ptp(latest) else latest[0]))


def _fit(assets: Assets, asset: int, values: Floats, rows: Ints) -> Margin:
    times = assets.timeline.times
    if assets.options.relative:
        if values.min() <= -1:
            raise DataError(
                f"{show(assets.names[asset])} is ruined at row "
                f"{show(assets.timeline.points[rows[np.argmin(values)]])}, so it has no future to "
                "simulate.",
                "Leave it out, or cut its history before that row.",
            )
        values = np.log1p(values)
    if stated := assets.options.periods_per_year:  # It counts the table's rows.
        periods = stated * len(rows) / (rows[-1] + 1 - rows[0])
    else:
        periods = Cadence(None if times is None else times[rows]).periods_per_year or DAILY
    process, residuals = fit_auto(values, periods, FEWEST_RETURNS)
    return Margin(process=process, residuals=residuals, rows=rows[-len(residuals) :])
