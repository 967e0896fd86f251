"""The page that sets funds side by side."""

from __future__ import annotations

import os
from collections.abc import Hashable
from typing import Any

from .._arguments import check_alpha, check_flag, check_limit
from .._inputs.history import History
from .._parallel import Seed, root_seed
from .._report.lineup import Lineup, spelled
from .._report.output import OpenFile, check_target, deliver
from .._time.spans import Window, check_window
from .._warn import HeldWarnings
from ..errors import DrawdownError, TooShortError
from .base import Labelled, Scalar
from .methods import Methods

_MOST_FUNDS, _MOST_VALUES = 1_000, 20_000_000  # Every pair is tested, on 400 draws of every row.


class CompareMethods(Methods[Scalar, Labelled]):
    """Several funds on one page."""

    def compare(
        self,
        path: str | os.PathLike[str] | OpenFile | None = None,
        *,
        benchmark: Any = None,
        risk_free: Any = 0.0,
        common: bool = True,
        alpha: float = 0.95,
        window: Window | None = None,
        title: str | None = None,
        seed: Seed = None,
    ) -> Any:
        """Write one HTML page that sets the columns side by side, each as a fund of its own.

        It says who fell least and most, who earned most for the fall, which funds fall together,
        and which differences in CED are beyond noise. Any warning stands on the page.

        Parameters
        ----------
        path : str, Path, open file or None
            Where to write. None returns a page that a notebook shows inline.
        benchmark : Series, accessor, column name or None
            As for `relative_to`. It is ranked with the funds, over their period and at their
            frequency. A column that is named here is the benchmark, and no longer a fund.
        risk_free : float, Series or accessor
            As for `ratios`. It changes only the Sharpe and Calmar ratios.
        common : bool
            True uses the period that all share, at the coarsest frequency among them. A fund that
            would leave under two windows is set aside, and the page names it. False gives each
            fund its whole history, so that their figures may not be comparable.
        alpha : float
            The confidence level of CED.
        window : int, str, Timedelta or None
            The window of CED. None is half a year at the data's frequency or, for a history that
            is no longer than that, a quarter of it.
        title : str or None
        seed : int, Generator or None
            For the resampling that tells differences from noise.

        Returns
        -------
        Path, the open file, or Page
            A `Page` has the text in its `html`, and the numbers in its `tables`.

        See Also
        --------
        screen : The figures as a DataFrame.
        report : One history, or the columns held as a portfolio.

        Examples
        --------
        >>> panel.dd.compare("funds.html", benchmark="SP500", risk_free=0.02, seed=0).name
        'funds.html'
        """
        from .._report.comparison import build
        from .._report.subject import Subject, rows_in

        target, level = check_target(path), check_alpha(alpha)
        length = check_window(window)
        check_flag("common", common)
        root_seed(seed)
        with HeldWarnings() as notices:
            rate, whole = self._rate(risk_free, "risk_free"), self._lineup(benchmark)
            shared = whole.over_one_period(2 * rows_in(length, whole)) if common else None
        lineup = shared or whole
        finer, coarser = whole.cadence.periods_per_year, lineup.cadence.periods_per_year
        if isinstance(length, int) and lineup.coarsest and finer and coarser:
            length = max(round(length * coarser / finer), 1)
        subject = Subject(lineup, level, length, rate, seed)
        heading = "Funds compared" if title is None else str(title)
        return deliver(
            target, build(heading, subject, notices, shared is not None or whole.has_one_period)
        )

    def _lineup(self, benchmark: Any) -> Lineup:
        """Return the funds' returns, with the benchmark's last."""
        check_limit("The number of funds x rows", self._obj.size, _MOST_VALUES)
        block = self._block()
        check_limit("The number of funds", len(block.names), _MOST_FUNDS)
        funds = [History(block, column) for column in range(len(block.names))]
        other = None if benchmark is None else self._benchmark(benchmark)
        if other is not None and isinstance(benchmark, Hashable) and self._obj.ndim == 2:
            funds = [each for each in funds if each.name != benchmark]
        if len(funds) + (other is not None) < 2:
            raise DrawdownError(
                "compare needs two histories or more: a DataFrame with a column for each fund, or "
                "one fund and a benchmark. For one history alone, use report."
            )
        if not any(len(each.steps) for each in funds):
            raise TooShortError(
                "No fund has a return, so there is nothing to compare.", "Pass some."
            )
        names = [spelled(each.name) or "The fund" for each in funds]
        if other is None:
            return Lineup.of(funds, _told_apart(names))
        *names, last = _told_apart([*names, spelled(other.name) or "Benchmark"])
        return Lineup.of(funds, names).with_benchmark(other, last)


def _told_apart(names: list[str]) -> list[str]:
    """Add its position to a name that recurs."""
    return [
        name if names.count(name) == 1 else f"{name} (column {number})"
        for number, name in enumerate(names, 1)
    ]
