"""Where a finished page goes: to a path, into an open file, or back to the caller."""

import codecs
import os
import re
import shutil
import uuid
from dataclasses import dataclass, field
from html import escape, unescape
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from .._warn import show
from ..errors import DrawdownError

OpenFile: TypeAlias = IO[str] | IO[bytes]
Target: TypeAlias = Path | OpenFile | None

_DOCUMENTS = {".pdf", ".doc", ".docx", ".odt", ".rtf", ".md", ".tex", ".ppt", ".pptx", ".odp"}
_TABLES = {".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".csv", ".tsv", ".parquet", ".json"}
_PICTURES = {".png", ".jpg", ".jpeg", ".gif", ".svg", ".webp", ".tif", ".tiff", ".eps", ".ps"}


@dataclass(frozen=True, repr=False)
class Page:
    """A finished page, which a notebook shows inline. `report` and `compare` return one.

    Attributes
    ----------
    html : str
        The whole page, with its charts. It needs no network and no other file.
    tables : dict of DataFrame
        The page's tables, as numbers. ``to_excel`` saves each.

    Examples
    --------
    >>> page = returns[:100].dd.report(title="My fund", window=21, seed=0)
    >>> page.html[:15]
    '<!DOCTYPE html>'
    >>> list(page.tables)[:3]
    ['headline', 'ced_range', 'to_date']
    """

    html: str
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, compare=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"tables": {}} | state)  # Pages from before version 0.4 have none.

    def __repr__(self) -> str:
        title = re.search("<title>(.*?)</title>", self.html, re.DOTALL)
        name = f" {unescape(title[1])!r}" if title else ""
        return f"<Page{name}: {len(self.html) / 1000:,.0f} kB of HTML in .html>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook, and the notebook's out of the page.
        return (
            f'<iframe sandbox="allow-scripts" title="Drawdown page" srcdoc="{escape(self.html)}" '
            'width="100%" height="720" style="border: 0; background: #fff"></iframe>'
        )


def check_target(path: Any) -> Target:
    """Return where the page will go, or refuse the place before any work is done."""
    if path is None:
        return None
    if not isinstance(path, str | os.PathLike):
        return _check_open_file(path)
    target = Path(path).expanduser()
    _check_suffix(target)
    if target.exists() and not target.is_file():
        raise DrawdownError(f'{target} is not a plain file. Name one, such as "report.html".')
    if not target.parent.is_dir():
        raise DrawdownError(f"The folder {target.parent} does not exist. Create it first.")
    return target


def _check_open_file(file: Any) -> OpenFile:
    if not callable(getattr(file, "write", None)):
        raise DrawdownError(
            f'path must name a file, such as "report.html", or be an open one, not {show(file)}.'
        )
    if getattr(file, "closed", False) or not getattr(file, "writable", lambda: True)():
        raise DrawdownError('The file is not open for writing. Open it with mode "w" or "wb".')
    if isinstance(name := getattr(file, "name", None), str):
        _check_suffix(Path(name))
    return file


def _check_suffix(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in _DOCUMENTS | _TABLES | _PICTURES:
        return
    advice = ""
    if suffix in _TABLES:
        advice = " For figures, leave out the path, and save the page's tables with pandas."
    if suffix in _PICTURES:
        advice = f' For one chart, use plot.underwater().figure.savefig("{path.name}").'
    raise DrawdownError(
        f'The page is HTML, so it cannot be saved as "{path.name}". Name it "{path.stem}.html". '
        f'For a PDF, open that in a browser, print it and choose "Save as PDF".{advice}'
    )


def deliver(target: Target, page: Page) -> Page | Path | OpenFile:
    """Write the page and return the target, with an open file left open. None gives a `Page`."""
    if target is None:
        return page
    if isinstance(target, Path):
        _replace_file(target, page.html)
    else:
        _write_into(target, page.html)
    return target


def _write_into(file: Any, html: str) -> None:
    # The page says that it is UTF-8. In a file of another encoding, only ASCII keeps that true.
    encoding = codecs.lookup(getattr(file, "encoding", None) or "utf-8").name
    data = html.encode("utf-8", "replace")
    if encoding != "utf-8":
        data = data.decode().encode("ascii", "xmlcharrefreplace")
    try:
        file.write(data.decode())
    except TypeError:  # Wrappers, such as tempfile's, do not say whether they take text or bytes.
        file.write(data)
    if hasattr(file, "flush"):
        file.flush()


def _replace_file(target: Path, html: str) -> None:
    """Write beside the target and then swap, so that a failure leaves the old file whole."""
    target = target.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_text(html, encoding="utf-8", errors="replace")
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
