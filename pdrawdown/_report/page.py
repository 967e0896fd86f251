"""The parts of a report, and how they become one file."""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from .._plotting.canvas import figure_height
from .._plotting.style import default_style
from .._warn import HeldWarnings, merged, silenced
from ..errors import DrawdownError

# Text stays text, so the reader's own fonts can show any script.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "", "font.sans-serif": ["DejaVu Sans", "Verdana"]}
_CHART_WIDTH = 6  # Inches: narrow enough for its text to be read on a phone.
_MOST_ROOMY_COLUMNS = 7  # A table with more takes the whole width, and prints in smaller type.


@dataclass(slots=True)
class Section:
    """A heading, and blocks for the template: figures, tables, charts and notes.

    `finding` is what the section adds to the sentences with which the page opens.
    """

    heading: str
    blocks: list[dict[str, Any]] = field(default_factory=list)
    finding: str = ""

    def figure(self, name: str, value: str, meaning: str) -> None:
        """Add a headline number."""
        if not self.blocks or self.blocks[-1]["kind"] != "figures":
            self.blocks.append({"kind": "figures", "figures": []})
        self.blocks[-1]["figures"].append((name, value, meaning))

    def table(
        self,
        columns: dict[str, list[str]],
        meaning: str,
        optional: tuple[str, ...] = (),
        *,
        names: bool = False,
        highlight: int | None = None,
    ) -> None:
        """Add a table of text. A phone leaves out the `optional` columns, and scrolls the rest.

        `names` says that the first column holds names, which may wrap and stay in view.
        `highlight` is the position of a row to set apart, such as the benchmark's.
        """
        styles = ["optional" if name in optional else "" for name in columns]
        styles[0] = "name" if names else ""
        head = list(zip(columns, styles))
        rows = [list(zip(row, styles)) for row in zip(*columns.values())]
        look = "crowded" if len(columns) > _MOST_ROOMY_COLUMNS else ""
        table = {"head": head, "rows": rows, "highlight": highlight, "look": look}
        self.blocks.append({"kind": "table", "text": meaning, **table})

    def chips(self, pairs: list[tuple[str, str]]) -> None:
        """Add names with a value each, which flow across the page."""
        self.blocks.append({"kind": "chips", "pairs": pairs})

    def paragraph(self, text: str, look: str = "") -> None:
        """Add running text."""
        self.blocks.append({"kind": "paragraph", "text": text, "look": look})

    def chart(self, draw: Callable[..., Any], meaning: str, rows: int = 0) -> None:
        """Add the chart that ``draw(ax=...)`` makes, or the reason why there is none."""
        picture = io.BytesIO()
        with self.attempt("A chart"), default_style(_STYLE):
            size = _CHART_WIDTH, figure_height(rows, 3.6)
            figure = Figure(size, layout="constrained")
            title = draw(ax=figure.gca()).get_title()
            with silenced("matplotlib", __name__):  # Its own font may lack a glyph.
                figure.savefig(
                    picture, format="svg", dpi=150, metadata={"Date": None, "Creator": None}
                )
            data = base64.b64encode(picture.getvalue()).decode()
            self.blocks.append({"kind": "chart", "data": data, "title": title, "text": meaning})

    def note(self, text: str, kind: str = "note") -> None:
        """Add a remark."""
        self.blocks.append({"kind": kind, "text": text})

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        """Put pdrawdown's errors and warnings on the page, in a reader's words and without code."""
        with HeldWarnings() as notices:
            try:
                yield
            except DrawdownError as error:
                self.note(f"{what} could not be computed. {error.cause}")
        for notice in merged(notices):
            self.note(notice.as_warning().cause, "warning")


def render(title: str, subtitle: str, sections: list[Section], lead: str = "") -> str:
    """Return the page, with `lead` as its first line under the title.

    Every value is escaped, and a warning that recurs stands only once.
    """
    said: set[str] = set()
    for section in sections:
        for block in section.blocks:
            if block["kind"] == "warning" and block["text"] not in said:
                block["kind"] = "note"
                said.add(block["text"])
    source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
    return template.render(
        title=title, lead=lead, subtitle=subtitle, sections=sections, text=_unbroken_dates
    )


def _unbroken_dates(text: str) -> Markup:
    """Escape text, and keep each date in it on one line."""
    safe = str(escape(text))
    return Markup(re.sub(r"\d{4}-\d\d(-\d\d)?", r'<span class="date">\g<0></span>', safe))
