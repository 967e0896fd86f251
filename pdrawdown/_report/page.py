"""The parts of a page, how its figures are named and spelled, and how they become one file."""

import base64
import hashlib
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import repeat
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from .. import _colours
from .._units import Unit, in_percent
from .._warn import HeldWarnings, Notice, label, merged
from ..errors import DrawdownError
from .output import Page

# Each figure's one name, and its form. A size is in the data's unit, and a gain has a sign too.
FIGURES = {
    "return": ("Return", "gain"),
    "annual_return": ("Annual return", "gain"),
    "annual_volatility": ("Volatility", "size"),
    "sharpe": ("Sharpe ratio", "ratio"),
    "sortino": ("Sortino ratio", "ratio"),
    "calmar": ("Calmar ratio", "ratio"),
    "mdd": ("Maximum drawdown", "size"),
    "ced": ("CED", "size"),
    "current_drawdown": ("Current drawdown", "size"),
    "relative_mdd": ("Relative drawdown", "size"),
    "drawdown_beta": ("Drawdown beta", "ratio"),
    "correlation": ("Correlation", "ratio"),
    "depth": ("Depth", "size"),
    "weight": ("Weight", "share"),
    "position": ("Position", "number"),
    "share_ahead": ("Share of CED ahead", "share"),
    "share_in_history": ("In history", "share"),
    "mean": ("Mean", "size"),
    "95%": ("1 in 20", "size"),
    "99%": ("1 in 100", "size"),
    "recovery": ("Back at the peak", "chance"),
}
OF_BENCHMARK = "benchmark_"
DASH, _MINUS = "\N{EN DASH}", "\N{MINUS SIGN}"
# Warnings that only explain a dash go in the notes. All others are doubts, and go on top.
_EXPLANATIONS = ("no_result", "few_windows", "no_ratios", "period_left_out")
_DEEPEST_SHADE = 0.5


class Cell(NamedTuple):
    """Some text in a table, with the `value` by which it sorts, a class, and a background."""

    text: str
    value: float | None = None
    look: str = ""
    shade: str = ""


def day(value: Any, missing: str = "the start") -> str:
    """Spell a label, with a date as in "9 Mar 2009"."""
    if isinstance(value, pd.Timestamp):
        time = f" {value:%H:%M}" if value.hour or value.minute else ""
        return f"{value.day} {value.month_name()[:3]} {value.year}{time}"
    return label(value, missing)


def listed(names: Iterable[str], most: int = 4) -> str:
    """Join names as a sentence does, cutting a long list short."""
    shown = list(names)
    if len(shown) > most:
        shown = [*shown[: most - 1], f"{len(shown) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def bold(text: str) -> Markup:
    """Return text that stands out in a finding."""
    return Markup("<b>{}</b>").format(text)


class Sheet:
    """A page that is being written. The template escapes all its text.

    Attributes
    ----------
    facts, cautions
        What stands under the title, and the doubts below that.
    parts
        The figures, charts, findings and tables, in order.
    notes
        Definitions, methods and assumptions, each under a term.
    """

    def __init__(self, title: str, unit: Unit, scale: float, subject: Any = None) -> None:
        """`scale` is a typical size, which decides how many decimals all sizes get."""
        self.title, self.unit, self.subject = title, unit, subject
        self.benchmark = subject.benchmark_heading if subject else ""
        magnitude = math.floor(math.log10(scale)) if 0 < scale < math.inf else -1
        self.decimals = min(max(-magnitude, 1) if in_percent(unit) else max(3 - magnitude, 0), 4)
        if in_percent(unit) and scale >= 0.03:
            self.decimals = 1
        self.section = ""  # The name under which the top of the page links to the next part.
        self.facts: list[str] = []
        self.cautions: list[str] = []
        self.parts: list[dict[str, Any]] = []
        self.notes: dict[str, str] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self.notices: list[Notice] = []

    def spell(self, value: Any, form: str = "size") -> str:
        """Spell a figure in one of the forms of `FIGURES`."""
        if pd.isna(value) or math.isinf(value):
            return DASH
        if form == "chance":
            return "under 1%" if value < 0.005 else "over 99%" if value > 0.995 else f"{value:.0%}"
        if form == "count" and 0 < value <= 0.5:
            return "under 1"
        if form == "rough":
            scale, sign = (100, "%") if in_percent(self.unit) else (1, "")
            return f"{float(f'{scale * value:.2g}'):,.12g}{sign}"
        amount = f",.{self.decimals}{'%' if in_percent(self.unit) else 'f'}"
        forms = {"ratio": ",.2f", "share": ".1%", "count": ",.0f", "number": ",.6g"}
        text = format(value, f"z{forms.get(form, amount)}").replace("-", _MINUS)
        return f"+{text}" if form == "gain" and value > 0 and text.strip("0.%") else text

    def note(self, term: str, text: str) -> None:
        """Add to the notes at the end."""
        if text not in (said := self.notes.get(term, "")):
            self.notes[term] = f"{said} {text}".strip()

    @contextmanager
    def attempt(self, what: str, quiet: tuple[str, ...] = ()) -> Iterator[None]:
        """Put pdrawdown's errors and warnings on the page, by their causes, which hold no code.

        `quiet` has the codes of warnings for which the page has words of its own.
        """
        with HeldWarnings() as notices:
            try:
                yield
            except DrawdownError as error:
                self.note("Not shown", f"{what} could not be computed. {error.cause}")
        self.notices += [each for each in notices if each.code not in quiet]

    def add(self, kind: str, **content: Any) -> None:
        """Add a part, for the template's macro of that name."""
        self.parts.append({"kind": kind, "anchor": self.section, **content})
        self.section = ""

    def keep(self, key: str, table: pd.DataFrame) -> None:
        """Keep a table of numbers for `Page.tables`."""
        self.tables[key] = table.astype(np.float64)

    def table(
        self,
        key: str,
        table: pd.DataFrame,
        rows: Mapping[str, Iterable[str]] | None = None,
        columns: Mapping[Any, tuple[str, str]] | None = None,
        heat: Iterable[Hashable] = (),
        **look: Any,
    ) -> list[list[Cell]]:
        """Add a table of numbers, and return its cells.

        `rows` are the columns of text that lead each row; by default, the index. `columns` gives
        the heading and the form of any that `FIGURES` lacks, and `heat` names those to shade.
        `look` is for the template, which has the title for each `key`.
        """
        self.keep(key, table)
        table, shaded = self.tables[key], list(heat)
        rows = rows or {"": map(day, table.index)}
        head = [Cell(heading, look="text") for heading in rows]
        cells = [[Cell(text, look="text") for text in texts] for texts in rows.values()]
        sizes = table[shaded].abs().stack().dropna()
        scale = (sizes.quantile(0.95) if len(sizes) else 0) or 1
        for name, values in table.items():
            heading, form, style = self._describe(name, FIGURES | dict(columns or {}))
            head.append(Cell(heading, look=style))
            shades = [_shade(each / scale) if name in shaded else "" for each in values]
            texts = [self.spell(each, form) for each in values]
            cells.append(list(map(Cell, texts, values, repeat(style), shades)))
        body = [list(row) for row in zip(*cells)]
        self.add("table", key=key, head=head, body=body, **look)
        return body

    def side_by_side(self, key: str, table: pd.DataFrame, **look: Any) -> None:
        """Add a table that has a row for each of some `FIGURES`."""
        self.keep(key, table)
        head = [Cell("", look="text"), *(Cell(name) for name in table)]
        body = []
        for (heading, form), row in zip([FIGURES[each] for each in table.index], table.to_numpy()):
            body.append([Cell(heading, look="text"), *(Cell(self.spell(x, form)) for x in row)])
        self.add("table", key=key, head=head, body=body, names=True, **look)

    def _describe(self, name: Any, known: Mapping[Any, tuple[str, str]]) -> tuple[str, str, str]:
        if name in known:
            return *known[name], "strong" if name in ("depth", "ced", "share_ahead") else ""
        return self.benchmark, known[name.removeprefix(OF_BENCHMARK)][1], "muted"

    def page(self) -> Page:
        """Return the finished page."""
        for notice in merged(self.notices):
            if notice.code not in _EXPLANATIONS:
                self.cautions.append(notice.as_warning().cause)
            elif notice.code != "period_left_out":
                self.note("Not shown", notice.as_warning().cause)
        loader = jinja2.PackageLoader(__package__, "")
        pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
        script = loader.get_source(pages, "page.js")[0]
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        given = vars(self) | {"colours": _colours, "script": Markup(script), "digest": digest}
        return Page(pages.get_template("page.html").render(given).lstrip(), self.tables)


def _shade(strength: float) -> str:
    """Return a background: blue for a gain and red for a loss."""
    if pd.isna(strength):
        return ""
    opacity = round(255 * _DEEPEST_SHADE * min(abs(strength), 1))
    return f"{_colours.BLUE if strength > 0 else _colours.RED}{opacity:02x}"
