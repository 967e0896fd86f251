"""What a report says."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._inputs.history import History
from .._inputs.windows import Window, check_length, history_windows
from .._parallel import Seed
from .._plotting.bands import fan
from .._units import Unit, spell, spell_setting
from .._warn import show
from ..errors import DrawdownError
from ..models._fitting import AUTO as BEST_CALIBRATED
from .page import Section

if TYPE_CHECKING:
    from .._accessor import DrawdownAccessor

    Accessor = DrawdownAccessor[Any, Any]

# Limits that keep a report on millions of rows to seconds.
_MOST_FITTED = 50_000
_LONGEST_HORIZON = 1000
_MEASURES = {
    "relative": "Drawdowns are shares of compounded wealth.",
    "summed": "Drawdowns are falls of the running sum of returns.",
    "money": "Drawdowns are amounts of money.",
}


def _label(label: object, missing: str = "") -> str:
    if isinstance(label, tuple):
        return " ".join(map(_label, label))
    return missing if pd.isna(label) else label if isinstance(label, str) else show(label)


def _shares(values: Iterable[float]) -> list[str]:
    return ["n/a" if pd.isna(each) else f"{each:.1%}" for each in values]


@dataclass
class _Writer:
    dd: Accessor
    alpha: float
    window: Window
    seed: Seed

    @property
    def unit(self) -> Unit:
        return self.dd._options.unit

    def amount(self, value: float) -> str:
        return "n/a" if pd.isna(value) else spell(value, self.unit)

    def amounts(self, values: Iterable[float]) -> list[str]:
        return [self.amount(each) for each in values]


class HistorySections(_Writer):
    """The sections on one history."""

    @cached_property
    def history(self) -> History:
        """The history, read once."""
        return self.dd._histories()[0]

    def subtitle(self) -> str:
        """Return the period and the unit."""
        labels = self.history.timeline[self.history.rows].points
        period = (
            f"{_label(labels[0])} to {_label(labels[-1])}, {len(self.history.steps):,} periods."
        )
        bars = " They run from highs to later lows." * (self.dd._options.bars is not None)
        return f"{period} {_MEASURES[self.unit]}{bars}"

    def headline(self, section: Section) -> None:
        """Write the headline figures."""
        found, amount = self.dd.summary(self.alpha, self.window), self.amount
        windows = f"{self.window} periods" if isinstance(self.window, int) else self.window
        worst = f"worst {100 - 100 * self.alpha:.6g}% of all stretches of {windows}"
        name = f"CED ({spell_setting(self.alpha, self.window)})"
        section.figure(name, amount(found["ced"]), f"The mean deepest fall in the {worst}.")
        remarks = Section("")
        with remarks.attempt("CED's interval"):
            self._interval(section, found["tail_episodes"])
        low = f", with its low at {_label(found['mdd_trough'])}" if found["mdd"] else ""
        age, ratio = found["current_age"], found["calmar"]
        now = f"The fall from the last peak, {age:,} periods ago." if age else "It is at a peak."
        if found["current_drawdown"] and not age:
            now = "The last bar set a new high, but its low was this far below the previous one."
        for figure in (
            ("Threshold (DT)", amount(found["threshold"]), f"The fall at which the {worst} begin."),
            ("Maximum drawdown", amount(found["mdd"]), f"The deepest fall from a peak{low}."),
            ("Current drawdown", amount(found["current_drawdown"]), now),
            (
                "Longest spell",
                f"{found['longest_spell']:,}",
                "The most periods in a row below a peak.",
            ),
            (
                "Annual return",
                amount(found["annual_return"]),
                "The compound growth in a year."
                if self.history.relative
                else "The mean in a year.",
            ),
            (
                "Annual volatility",
                amount(found["annual_volatility"]),
                "The standard deviation of returns, scaled to a year.",
            ),
            (
                "Calmar ratio",
                "n/a" if pd.isna(ratio) else f"{ratio:.2f}",
                "The annual return for each unit of maximum drawdown.",
            ),
        ):
            section.figure(*figure)
        section.blocks += remarks.blocks

    def _interval(self, section: Section, episodes: float) -> None:
        if len(self.history.steps) > _MOST_FITTED:
            raise DrawdownError(
                f"To stay quick, a report leaves it out beyond {_MOST_FITTED:,} returns. Call "
                "ced_interval for it."
            )
        _, lower, upper = self.dd.ced_interval(self.alpha, self.window, seed=self.seed)
        section.figure(
            "90% interval for CED",
            f"{self.amount(lower)} to {self.amount(upper)}",
            f"Where the true CED is likely to lie, given that the estimate rests on {episodes} "
            f"episode{'s' * (episodes != 1)}.",
        )

    def episodes(self, section: Section) -> None:
        """Write the deepest episodes."""
        section.chart(self.dd.plot.underwater, "How far below its last peak it stood on each date.")
        table = self.dd.episodes(10)
        if table.empty:
            return section.note("It never fell below a peak, so there are no episodes.")
        section.table(
            {
                "Depth": self.amounts(table["depth"]),
                "Peak": [_label(each, "the start") for each in table["peak"]],
                "Trough": [_label(each) for each in table["trough"]],
                "Recovery": [_label(each, "not yet") for each in table["recovery"]],
                "Periods": [f"{each:,}" for each in table["length"]],
            },
            "The deepest episodes, with the periods from the peak to recovery, or so far.",
        )
        section.chart(self.dd.plot.episodes, "When the deepest falls and recoveries happened.")
        section.chart(self.dd.plot.recovery, "How long each fall took to undo, by its depth.")

    def tail(self, section: Section) -> None:
        """Write the distribution of the windows' MDDs, and CED through time."""
        self._usual_window()  # If there is none, one reason serves for both charts.
        section.chart(
            partial(self.dd.plot.distribution, self.window, alpha=self.alpha),
            "How often a window held a fall of each depth, with the tail that CED averages in red.",
        )
        section.chart(
            partial(self.dd.plot.rolling_ced, self.alpha, self.window),
            "CED as it would have been measured on each date, from the history until then.",
        )

    def _usual_window(self) -> int:
        return history_windows(self.history, check_length("window", self.window)).usual_length

    def outlook(self, section: Section) -> None:
        """Write the forward bands."""
        recent = pd.Series(self.history.returns()[-_MOST_FITTED:])
        model = recent.dd(self.history.options.step_kind, self.history.relative).fit(
            BEST_CALIBRATED
        )
        window = self.window if isinstance(self.window, int) else self._usual_window()
        horizon = min(window, _LONGEST_HORIZON)
        bands = model.bands(horizon, seed=self.seed)
        title = f"MDD over the next {horizon:,} periods, {BEST_CALIBRATED}"
        section.chart(
            partial(
                fan,
                bands=bands,
                realised=None,
                name=None,
                unit=self.unit,
                title=title,
                period="period",
            ),
            "The deepest new fall to expect at today's volatility, from close to close, by a "
            f"model fitted to the last {len(recent):,} returns.",
        )
        steps = sorted({step for step in (10, 21, 63, 250) if step < horizon} | {horizon})
        columns = {name.capitalize(): self.amounts(bands.loc[steps, name]) for name in bands}
        section.table(
            {"Periods ahead": [f"{step:,}" for step in steps], **columns},
            "If the model is right, a fall goes beyond the 95% band one time in twenty, and beyond "
            "the 99% band one time in a hundred.",
        )


@dataclass
class Holdings(_Writer):
    """The sections on a DataFrame's assets."""

    weights: Any

    def assets(self, section: Section) -> None:
        """Write each asset's own figures."""
        dd = self.dd
        section.table(
            {
                "Asset": [_label(name) for name in dd._obj.columns],
                "MDD": self.amounts(dd.mdd()),
                "CED": self.amounts(dd.ced(self.alpha, self.window)),
                "Current": self.amounts(dd.drawdown().ffill().iloc[-1]),
            },
            "Each asset held alone, over its own history: its deepest fall, its CED and its last "
            "drawdown.",
        )

    def contributions(self, section: Section) -> None:
        """Write the split of CED."""
        if isinstance(self.weights, pd.DataFrame):
            raise DrawdownError("They need one set of weights, not a table of weights by date.")
        setting = self.weights, self.alpha, self.window
        split = self.dd.contributions(*setting)
        section.table(
            {
                "Asset": [_label(name) for name in split.index],
                "Weight": _shares(split["weight"]),
                "Contribution": self.amounts(split["contribution"]),
                "Share of CED": _shares(split["fraction"]),
            },
            "The contributions add up to the portfolio's CED, and a negative one is a hedge.",
        )
        section.chart(
            partial(self.dd.plot.contributions, *setting),
            "An asset whose share of CED exceeds its weight causes more than its part of a fall.",
            len(split),
        )

    def parity(self, section: Section) -> None:
        """Write the weights that would share CED equally."""
        parity = self.dd.ced_parity(self.alpha, self.window)
        section.table(
            {
                "Asset": [_label(name) for name in parity.weights.index],
                "Parity weight": _shares(parity.weights),
            },
            "With these weights every asset would have contributed equally to a CED of "
            f"{self.amount(parity.ced)}, in hindsight.",
        )
