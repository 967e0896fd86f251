"""The drawdown measures. A measure says which falls make it up; all else follows from that.

Falls come from the windows of one history, or from simulated `Paths`. To add a measure, write a
subclass and list it in `MEASURES`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from .._arrays import Floats, frozen
from .._history.depths import depths_of_returns
from .._history.rolling import rolling_mdd_of_returns
from .._history.window_episodes import worst_falls
from .._tails import entropic_weights, tail_mean, tail_weights
from .._time.spans import Length
from .._time.timeline import Timeline
from .._time.windows import Windows, locate_windows
from .falls import Falls, distinct_falls, falls_to_each_period, falls_to_each_step
from .paths import Paths as Paths


@dataclass
class Measure(ABC):
    """A measure of the drawdowns of returns that end at the labels of `timeline`."""

    timeline: Timeline
    alpha: float
    window: Length | Paths

    title: ClassVar[str]
    # How the parameters that it uses are written.
    parameters: ClassVar[str] = ""
    # Whether the falls' shares move smoothly with the weights, so that only other falls are a kink.
    smooth: ClassVar[bool] = False

    @abstractmethod
    def falls(self, returns: Floats, relative: bool) -> Falls:
        """Return the falls whose weighted loss is the measure."""

    def value(self, returns: Floats, relative: bool) -> float:
        """Return the measure."""
        return self.falls(returns, relative).value

    @classmethod
    def setting(cls, alpha: float, window: object) -> str:
        """State the parameters that this measure uses."""
        return cls.parameters.format(percent=100 * alpha, window=window)


class Ced(Measure):
    """The mean MDD of the worst windows, or of the worst paths."""

    title = "CED"
    parameters = "{percent:g}%, window {window}"

    @cached_property
    def windows(self) -> Windows:
        """The full windows."""
        assert not isinstance(self.window, Paths)
        return locate_windows(self.timeline, self.window)

    def value(self, returns: Floats, relative: bool) -> float:
        if isinstance(self.window, Paths):
            return self.falls(returns, relative).value
        return tail_mean(rolling_mdd_of_returns(returns, self.windows, relative), self.alpha)

    def falls(self, returns: Floats, relative: bool) -> Falls:
        if isinstance(self.window, Paths):
            return self.window.tail(returns, relative, self.alpha)
        mdds = rolling_mdd_of_returns(returns, self.windows, relative)
        tail, shares = tail_weights(mdds, self.alpha)
        starts, ends = self.windows.bounds(tail)
        steps = frozen(returns)
        worst = worst_falls(steps, steps, relative, starts, ends, 0.0)
        return distinct_falls(float(shares @ mdds[tail]), *worst, shares)


class OfDepths(Measure):
    """A weighted sum of the drawdown series; on paths, of every step's depth within its path."""

    @abstractmethod
    def shares(self, depths: Floats) -> Floats:
        """Return the weight of each period's depth."""

    def falls(self, returns: Floats, relative: bool) -> Falls:
        if isinstance(self.window, Paths):
            depths = self.window.depths(returns, relative)
            return falls_to_each_step(depths, self.shares(depths), self.window.horizon)
        depths = depths_of_returns(returns, relative)
        return falls_to_each_period(depths, self.shares(depths), relative)


class Cdar(OfDepths):
    """The mean of the worst depths."""

    title = "CDaR"
    parameters = "{percent:g}%"

    def shares(self, depths: Floats) -> Floats:
        shares, (tail, weights) = np.zeros(len(depths)), tail_weights(depths, self.alpha)
        shares[tail] = weights
        return shares


class Edar(OfDepths):
    """The entropic drawdown at risk."""

    title, smooth = "EDaR", True
    parameters = "{percent:g}%"

    def shares(self, depths: Floats) -> Floats:
        return entropic_weights(depths, self.alpha)


class Mdd(OfDepths):
    """The deepest depth."""

    title = "MDD"

    def shares(self, depths: Floats) -> Floats:
        shares = np.zeros(len(depths))
        shares[np.argmax(depths)] = 1.0
        return shares


class Ulcer(OfDepths):
    """The root mean square depth."""

    title, smooth = "ulcer index", True

    def shares(self, depths: Floats) -> Floats:
        squares = np.einsum("t,t", depths, depths)  # BLAS would round by its number of threads.
        return depths / (math.sqrt(len(depths) * squares) or 1.0)


class Pain(OfDepths):
    """The mean depth."""

    title = "pain index"

    def shares(self, depths: Floats) -> Floats:
        return np.full(len(depths), 1 / len(depths))


MEASURES: dict[str, type[Measure]] = {
    "ced": Ced,
    "cdar": Cdar,
    "edar": Edar,
    "mdd": Mdd,
    "ulcer": Ulcer,
    "pain": Pain,
}


def spell_measure(name: str, alpha: float, window: object) -> str:
    """Name a measure with its parameters, as in "CDaR(95%)"."""
    setting = MEASURES[name].setting(alpha, window)
    return MEASURES[name].title + (f"({setting})" if setting else "")
