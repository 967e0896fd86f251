"""A forecast: the questions that one set of simulated paths can answer."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from .._arguments import check_choice, check_depth, check_flag
from .._arrays import TIE, Floats
from .._display import Axes, Displayed
from .._history.depths import current_depth, level_depths
from .._history.limits import check_limits, warn_of_wrong_unit
from .._inputs.history import History
from .._parallel import Seed
from .._time.cadence import Cadence, Session, same_frequency
from .._units import Unit, period_name, spell, spell_count
from ..distribution import SimulatedDistribution
from ..errors import DrawdownError
from ..rules._interface import Rule
from ._control import control_table
from ._engine import Simulation
from ._expected_return import mean_return, warn_if_rate_for_money, with_mean_return
from ._fitted import FittedModel
from ._model import Model, band_table, check_levels, check_size, mdds_of
from ._race import race_table

_MOST_PAST_RETURNS = 5000


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Displayed):
    """The result of `forecast`.

    It keeps the seed of its paths, not the paths. Each question runs the same paths again, so the
    answers agree with each other, and with ``model.sample`` for the same seed.

    Attributes
    ----------
    mdd : SimulatedDistribution
        The deepest new fall within the horizon. Its `ced` is CED looking forward.
    model : Model
        With any `expected_return` built into its drift.
    horizon : int
        The number of periods.
    current_drawdown : float
        Today's depth below history's peak.

    Examples
    --------
    >>> forecast = returns.dd.forecast(seed=0)
    >>> forecast.horizon, round(forecast.mdd.quantile(0.95), 2)
    (252, 0.44)
    """

    mdd: SimulatedDistribution
    model: Model
    horizon: int
    current_drawdown: float
    _paths: Simulation
    _past_mdd: float
    _name: Hashable
    _unit: Unit
    _period: str
    _passages: dict[float, Floats] = field(default_factory=dict)
    # Older pickles lack these.
    _calendar: float | None = None
    _past_returns: Floats | None = None
    _past_mean: float | None = None
    _stated_mean: float | None = None
    _session: Session | None = None

    @property
    def _periods_per_year(self) -> float | None:
        return self._calendar or self.model._periods_per_year()

    @cached_property
    def _mean(self) -> float:
        """The paths' mean simple return in one period."""
        if self._stated_mean is not None:
            return self._stated_mean
        return mean_return(self.model, self.horizon, self._paths.relative)

    def _annual(self, mean: float | None) -> float | None:
        periods = self._periods_per_year
        return None if mean is None or periods is None else mean * periods

    @property
    def expected_return(self) -> float | None:
        """The annual return that the paths assume, or None if the length of a year is unknown.

        It is the periods in a year times their mean simple return, or money, within the horizon.
        """
        return self._annual(self._mean)

    @property
    def historical_return(self) -> float | None:
        """The same arithmetic mean as `expected_return`, of the whole history."""
        return self._annual(self._past_mean)

    def bands(
        self, levels: float | Iterable[float] = (0.95, 0.99), *, include_current: bool = False
    ) -> pd.DataFrame:
        """Return the mean and quantiles of the maximum drawdown up to each step.

        Parameters
        ----------
        levels : sequence of float
            The confidence levels.
        include_current : bool
            Let the drawdown under way count, by measuring from history's peak.

        Returns
        -------
        DataFrame
            The table of `mdd_bands`.

        Examples
        --------
        >>> returns.dd.forecast(20, seed=0).bands().loc[[20]].round(2)
              mean   95%   99%
        step
        20    0.06  0.15  0.25
        """
        named, under_way = check_levels(levels), check_flag("include_current", include_current)
        check_size(self.horizon, self._paths.n_paths, bands=True)
        start = self.current_drawdown * under_way
        if (key := (start, *named.items())) not in self._band_tables:
            self._band_tables[key] = band_table(self._paths.starting_at(start), named)
        return self._band_tables[key].copy()

    @cached_property
    def _band_tables(self) -> dict[tuple[Any, ...], pd.DataFrame]:
        """The bands found so far, so that a table and its chart share one simulation."""
        return {}

    @property
    def _known_past(self) -> Floats:
        return np.empty(0) if self._past_returns is None else self._past_returns

    def _chances(self, depth: float) -> Floats:
        if depth not in self._passages:
            self._passages[depth] = self._paths.starting_at(self.current_drawdown).passages(depth)
        return self._passages[depth]

    def _by_step(self, chances: Floats | float, name: str) -> pd.Series:
        steps = pd.RangeIndex(1, self.horizon + 1, name="step")
        return pd.Series(chances, steps, name=name, copy=True)

    def recovery(self) -> pd.Series:
        """Return the chance of having regained history's peak by each step.

        Returns
        -------
        Series
            By step from 1. It is 1 throughout for a history that ends at its peak.

        Examples
        --------
        >>> round(float(returns.dd.forecast(seed=0).recovery().iloc[-1]), 1)
        0.4
        """
        if not self.current_drawdown:
            return self._by_step(1.0, "recovery")
        depth = next(iter(self._passages), self._past_mdd)
        return self._by_step(self._chances(depth)[1], "recovery")

    def chance(self, depth: float) -> pd.Series:
        """Return the chance that a drawdown limit has been hit by each step.

        Parameters
        ----------
        depth : float
            The limit, measured from the running peak, history's included.

        Returns
        -------
        Series
            By step from 1. It is 1 throughout if today's drawdown is already that deep.

        Examples
        --------
        >>> round(float(returns.dd.forecast(seed=0).chance(0.3).iloc[-1]), 1)
        0.3
        """
        limit = check_depth("depth", depth, self._paths.relative)
        if limit != self._past_mdd:
            warn_of_wrong_unit("depth", limit, self._unit, self._known_past)
        hit = self.current_drawdown >= limit * (1 - TIE)
        return self._by_step(1.0 if hit else self._chances(limit)[0], "chance")

    def race(
        self,
        *,
        target: float | None = None,
        drawdown: float | None = None,
        floor: float | None = None,
        daily_loss: float | None = None,
        lock: float | None = None,
        include_current: bool = False,
    ) -> pd.DataFrame:
        """Return the chance of reaching a target before a limit, and of each limit coming first.

        A path ends at the first that it meets. If one step meets several, `daily_loss` counts
        before `floor`, `drawdown` and `target`, in that order. All are positive and in the unit of
        depths: shares of wealth when compounding, and money for P&L. Paths are seen once a period,
        or at each of a model's substeps. The answer leans heavily on `expected_return`.

        Parameters
        ----------
        target : float or None
            The gain from the start, which is today's level.
        drawdown : float or None
            The fall from the running peak.
        floor : float or None
            The loss from the start.
        daily_loss : float or None
            The loss within one day. It needs daily rows or regular intraday bars. If those end
            within a session, the first day is the rest of it.
        lock : float or None
            The line that trails the peak by `drawdown` stops rising once it stands this far above
            the start. 0 stops it at the start.
        include_current : bool
            Let the line trail history's peak, not a fresh account's. If today's drawdown has
            already reached it, every path ends there at once. The rest still count from today.

        Returns
        -------
        DataFrame
            By step from 1, the chance of having ended in each stated way, and of being still
            `open`. A row adds up to 1.

        Examples
        --------
        >>> forecast = returns.dd.forecast(seed=0, expected_return=0.08)
        >>> forecast.race(target=0.1, drawdown=0.1).iloc[-1].round(1).to_dict()
        {'target': 0.5, 'drawdown': 0.5, 'open': 0.0}
        """
        limits = check_limits(self._paths.relative, target, drawdown, floor, daily_loss, lock)
        for name, amount in limits._asdict().items():
            warn_of_wrong_unit(name, amount, self._unit, self._known_past)
        if all(way is None for way in (target, drawdown, floor, daily_loss)):
            raise DrawdownError(
                "race needs a way to end: pass target=, drawdown=, floor= or daily_loss=."
            )
        if daily_loss is not None:
            self._require_days()
        under_way = check_flag("include_current", include_current)
        paths = self._paths.starting_at(self.current_drawdown * under_way)
        return race_table(paths, limits, self._session)

    def _require_days(self) -> None:
        """Refuse steps that are neither days nor regular bars within a day."""
        period = period_name(self._periods_per_year) if self._period == "row" else self._period
        if period == "day" or (self._session is not None and self._session.regular):
            return
        cure = (
            "Forecast from daily data. If the rows are only the days with a trade, fill the idle "
            'ones: obj.dd(kind=...).resample("D").asfreq("B", fill_value=0), with "D" for "B" if '
            'it trades at weekends, and method="ffill" in place of fill_value for any levels.'
        )
        if self._calendar is None:
            cure = "If each row is a day, say so with obj.dd(periods_per_year=252)."
        raise DrawdownError(
            "daily_loss needs a row for each day, or regular intraday bars, but this forecast "
            f"steps by the {period}. {cure}"
        )

    def control(
        self,
        rule: Rule,
        *,
        cost: float = 0.0,
        cash: float = 0.0,
        borrow: float | None = None,
        delay: int = 0,
    ) -> pd.DataFrame:
        """Run a rule on every path, beside no rule and beside a constant position.

        One history flatters or damns a rule by luck; many paths show what it costs and saves. Each
        account starts fresh, and a rule that watches volatility has seen the recent history.

        Parameters
        ----------
        rule : Rule
            One of `pdrawdown.rules`.
        cost : float
            The cost of trading the whole position once: 0.001 is ten basis points. For P&L, it is
            money.
        cash : float
            The annual rate that cash earns.
        borrow : float or None
            The annual rate that negative cash pays. None is the rate of `cash`.
        delay : int
            The closes that pass before a decision is carried out.

        Returns
        -------
        DataFrame
            Rows `unmanaged`, `controlled` and `constant`, the last being a fixed position of the
            rule's mean exposure. Columns: the `mean_return` and `median_return` over the horizon;
            `mean_mdd`, and `ced` at 95%; and `stopped`, the chance that exposure ever reaches 0.

        Notes
        -----
        Rates must be numbers. If a few paths' gains run away, as they can with fat tails,
        `mean_return` leaves them out, with a warning.

        Examples
        --------
        >>> table = returns.dd.forecast(seed=0).control(pdrawdown.rules.Stop(0.1))
        >>> table.loc[["unmanaged", "controlled"], "ced"].round(2).to_dict()
        {'unmanaged': 0.55, 'controlled': 0.15}
        """
        cadence = Cadence(None, self._periods_per_year, known_session=self._session)
        rates, past = (cash, borrow), self._known_past
        return control_table(self._paths, rule, self._unit, cadence, past, cost, rates, delay)

    def summary(self) -> pd.Series:
        """Return the headline figures at the horizon.

        Returns
        -------
        Series
            The current drawdown; the mean, the median, two bands and CED at 95% of the deepest
            new fall; and the chances of regaining the peak and of reaching history's MDD.

        Examples
        --------
        >>> returns.dd.forecast(seed=0).summary().index[-2:].tolist()
        ['chance_of_recovery', 'chance_of_record_drawdown']
        """
        median, usual, rare = self.mdd.quantile([0.5, 0.95, 0.99])
        record = self.chance(self._past_mdd).iloc[-1] if self._past_mdd else self.mdd.sf(0)
        figures = {
            "current_drawdown": self.current_drawdown,
            "mean_mdd": self.mdd.mean(),
            "median_mdd": median,
            "mdd_95%": usual,
            "mdd_99%": rare,
            "ced_95%": self.mdd.ced(0.95),
            "chance_of_recovery": self.recovery().iloc[-1],
            "chance_of_record_drawdown": record,
        }
        return pd.Series(figures, dtype=np.float64, name=self._name)

    def plot(
        self,
        kind: Literal["bands", "recovery", "race"] = "bands",
        *,
        ax: Axes | None = None,
        **limits: Any,
    ) -> Axes:
        """Draw the bands of the coming maximum drawdown, the chance of recovery, or a race.

        Parameters
        ----------
        kind : {"bands", "recovery", "race"}
        ax : Axes or None
        **limits
            For ``"race"``, the arguments of `race`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> returns.dd.forecast("6M", seed=0).plot().get_title()
        'Close: The deepest new drawdown in the next 126 days'
        """
        from .._plotting.bands import chances, endings, fan

        if check_choice("kind", kind, ("bands", "recovery", "race")) == "race":
            table = self.race(**limits)
            sizes = {way: spell(limits[way], self._unit) for way in table.columns[:-1]}
            return endings(ax, table, sizes, self._name, self._period)
        if limits:
            raise DrawdownError(
                f'plot("{kind}") takes no {next(iter(limits))}=. Limits go with plot("race").'
            )
        if kind == "bands":
            ahead = spell_count(self.horizon, self._period)
            title = f"The deepest new drawdown in the next {ahead}"
            return fan(ax, self.bands(), None, self._name, self._unit, title, self._period)
        events = {"regains its peak": self.recovery()}
        if self._past_mdd > self.current_drawdown:
            worst = spell(self._past_mdd, self._unit)
            events[f"reaches its worst drawdown, {worst}"] = self.chance(self._past_mdd)
        title = f"The chance of recovery from {spell(self.current_drawdown, self._unit)} down"
        return chances(ax, pd.DataFrame(events), self._name, title, self._period)

    def _title(self) -> str:
        fitted = isinstance(self.model, FittedModel)
        model = self.model._estimate.name if fitted else type(self.model).__name__  # type: ignore[attr-defined]
        of = "" if self._name is None else f" of {self._name}"
        ahead = spell_count(self.horizon, self._period)
        return f"Forecast{of} for {ahead}, from {self._paths.n_paths:,} paths of model {model}"

    _FORMAT: ClassVar = {"header": False}

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        labels = (
            *("current drawdown", "new drawdown: mean", "  median", "  1 time in 20, beyond"),
            *("  1 time in 100, beyond", "  mean of the worst 5% (CED)"),
            *("chance of regaining the peak", "chance of a record drawdown"),
        )
        figures = self.summary().tolist()
        texts = [spell(each, self._unit) for each in figures[:-2]]
        rows = dict(zip(labels, [*texts, *(f"{each:.1%}" for each in figures[-2:])]))
        periods = self._periods_per_year
        assumed = f"mean return a {'year' if periods else self._period}: assumed"
        for label, mean in ((assumed, self._mean), ("  in history", self._past_mean)):
            if mean is not None:
                rows[label] = spell(mean * (periods or 1), self._unit)
        return [self._title()], pd.Series(rows).to_frame()


def forecast(
    history: History,
    model: Model,
    horizon: int,
    n_paths: int,
    seed: Seed,
    expected_return: float | Literal["history"] | None,
) -> Forecast:
    """Simulate a model from where a history ends."""
    periods, modelled = history.cadence.periods_per_year, model._periods_per_year()
    if periods and modelled and not same_frequency(modelled, periods):
        raise DrawdownError(
            f"The model has {modelled:.4g} periods in a year and the history {periods:.4g}, so "
            "their steps differ. Use a model of the history's own frequency."
        )
    # A model that is already built needs no closes of bars.
    closeless = isinstance(history.block.closes, DrawdownError)
    returns, mean = np.empty(0) if closeless else history.returns(), None
    past_mean = float(returns.mean()) if len(returns) else None
    if expected_return == "history":
        history.require(1, "its mean return")
        mean = float(history.returns().mean())
    elif expected_return is not None:
        mean = expected_return / (periods or modelled or history.cadence.require_year())
        warn_if_rate_for_money(expected_return, returns)
    if mean is not None:
        check_size(horizon, n_paths)
        model = with_mean_return(model, mean, horizon, history.relative)
    paths = model._simulation(horizon, n_paths, seed, history.relative, "last")
    unit, period = history.options.unit, period_name(periods)
    return Forecast(
        mdd=mdds_of(paths, unit, period),
        model=model,
        horizon=horizon,
        current_drawdown=max(current_depth(history), 0.0),
        _paths=paths,
        _past_mdd=float(level_depths(history.block).max()),
        _name=history.name,
        _unit=unit,
        _period=period,
        _calendar=periods,
        _past_returns=returns[-_MOST_PAST_RETURNS:].copy(),
        _past_mean=past_mean,
        _stated_mean=mean,
        _session=history.cadence.session,
    )
