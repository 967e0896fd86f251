"""Which sections a report has."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .._inputs.windows import Window
from .._parallel import Seed
from .page import Section, render
from .sections import HistorySections, Holdings

if TYPE_CHECKING:
    from .sections import Accessor


def _section(heading: str, write: Callable[[Section], None]) -> Section:
    section = Section(heading)
    with section.attempt("This section"):
        write(section)
    return section


def _on_history(history: HistorySections, headline: Section) -> list[Section]:
    with headline.attempt("This section"):
        history.headline(headline)
    return [
        headline,
        _section("Episodes", history.episodes),
        _section("The worst windows", history.tail),
        _section("What could happen", history.outlook),
    ]


def build(dd: Accessor, alpha: float, window: Window, weights: Any, title: str, seed: Seed) -> str:
    """Return the page for one history, or for a portfolio and its assets."""
    headline = Section("Headline figures")
    if dd._single:
        history = HistorySections(dd, alpha, window, seed)
        return render(title, history.subtitle(), _on_history(history, headline))
    held = "equal weights" if weights is None else "the given weights"
    subtitle, returns = f"A portfolio with {held}, rebalanced every period.", None
    with headline.attempt("The portfolio"):
        returns = dd.portfolio(weights).rename(None)
    sections = [headline]
    if returns is not None:
        options = dd._options
        own = returns.dd(
            options.step_kind, options.compound, periods_per_year=options.periods_per_year
        )
        history = HistorySections(own, alpha, window, seed)
        subtitle, sections = f"{subtitle} {history.subtitle()}", _on_history(history, headline)
    holdings = Holdings(dd, alpha, window, seed, weights)
    sections += [
        _section("Contributions to CED", holdings.contributions),
        _section("CED parity weights", holdings.parity),
        _section("The assets alone", holdings.assets),
    ]
    return render(title, subtitle, sections)
