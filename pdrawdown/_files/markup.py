"""Sheets that are written as markup: HTML, Excel 2003 XML and OpenDocument."""

import datetime
import html
import re
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd

from .._dates.text_dates import looks_like_date
from .._warn import warn
from ..errors import DataError
from .numbers import shape_of
from .sheets import Grid, Sheet, check_cell_count

_DAMAGED = "The file's markup is damaged or cut short. Save or download it again."
_PREFIX = r"(?:\w{1,20}:)?"
_STYLING = re.compile(r"(?i)</?(?:a|b|br|div|em|font|i|p|span|strong|su[bp]|u)(?=[\s/>])[^<>]*+>")
_LOOSE_SIGN = re.compile(r"<!\[CDATA\[(?:[^\]]|\](?!\]>))*+|&(?:#?\w{1,10};)?|<(?![A-Za-z_/?!])")
_MOST_COLUMNS = 16_384
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"


def markup_sheets(text: str) -> list[Sheet]:
    """Return the sheets of Excel 2003 XML or the tables of a page; of other text, none."""
    if not text[:2000].lstrip().startswith("<"):
        return []
    if re.search(rf"<{_PREFIX}Workbook[\s>]", text[:5000]):
        return _excel_xml_sheets(text)
    return _html_tables(text) if re.search(r"(?i)<t[dh][\s>]", text) else []


def _html_tables(text: str) -> list[Sheet]:
    from lxml import etree

    check_cell_count(text.count("<td") + text.count("<TD"))
    # The parser would stop at the first end of a page, and exporters often join several.
    page = re.sub(r"(?i)</(?:html|body)>", "", text)
    page = _STYLING.sub(lambda tag: _gap(tag[0], ("<br", "<p", "<div")), page)
    parser = etree.HTMLParser(encoding="utf-8", remove_comments=True, huge_tree=True)
    root = etree.fromstring(page.encode(errors="replace"), parser)
    if root is None or any("depth" in fault.message for fault in parser.error_log):
        raise DataError(_DAMAGED)
    etree.strip_elements(root, "script", "style", with_tail=False)
    if (lower := page.lower()).rfind("</table") < lower.rfind("<td"):
        warn(
            "unclosed_table",
            "The last table is never closed, so the file may be cut short.",
            "Check its last row.",
        )
    tables: dict[Any, list[Any]] = {}
    for row in root.iter("tr"):
        tables.setdefault(next(row.iterancestors("table"), root), []).append(row)
    return [
        Sheet(name=f"Table {number}", visible=True, cells=partial(_html_cells, rows))
        for number, rows in enumerate(tables.values(), 1)
    ]


def _html_cells(rows: list[Any]) -> Grid:
    """Return a table's cells. A merged cell's text stands in its first place, as in a workbook."""
    grid: Grid = {}
    covered_until: dict[int, int] = {}
    header_spans: dict[int, int] = {}
    count = 0
    for number, row in enumerate(rows):
        column = 0
        for cell in row.iterchildren("td", "th"):
            while covered_until.get(column, 0) > number:
                column += 1
            across, down = _count(cell.get("colspan")) or 1, _count(cell.get("rowspan"))
            is_frame = len(cell) and cell.find(".//table") is not None
            text = "" if is_frame else " ".join("".join(cell.itertext()).split())
            if across > 1 and not any(map(looks_like_date, grid.get(number, {}).values())):
                header_spans[column] = across
            elif across > header_spans.get(column, 1) and not shape_of(text).marks:
                text = ""  # A remark across a dated row, such as "cancelled", is in no one column.
            if text:
                grid.setdefault(number, {})[column] = text
            _check_width(column + across)
            if down > 1:
                covered_until |= dict.fromkeys(range(column, column + across), number + down)
            column += across
        check_cell_count(count := count + column)
    return grid


def _count(attribute: str | None) -> int:
    digits = (attribute or "").strip()
    return int(digits[:12]) if digits.isdecimal() else 0


def _check_width(width: int) -> None:
    if width > _MOST_COLUMNS:
        raise DataError(
            f"The sheet has more than {_MOST_COLUMNS:,} columns, which is the limit. Save the "
            "table as CSV."
        )


def _excel_xml_sheets(text: str) -> list[Sheet]:
    from lxml import etree

    if not re.search(rf"</{_PREFIX}Workbook", text):
        raise DataError(_DAMAGED)
    # Exporters paste text in as it comes, with bare ampersands and stray tags.
    text = _STYLING.sub(lambda tag: _gap(tag[0], ("<br",)), text.lstrip())
    text = _LOOSE_SIGN.sub(_escaped, re.sub("[\x01-\x08\x0b\x0c\x0e-\x1f]", " ", text))
    parser = etree.XMLParser(encoding="utf-8", recover=True, resolve_entities=False, huge_tree=True)
    root = None
    with suppress(etree.XMLSyntaxError):
        root = etree.fromstring(text.encode(errors="replace"), parser)
    if root is None:
        raise DataError(_DAMAGED)
    sheets = _children(root, "Worksheet")
    rows = [_rows_of(sheet) for sheet in sheets]
    # A parser that recovers from faults may lose cells on the way.
    uncommented = re.sub(r"<!--[^-]*+(?:-(?!->)[^-]*+)*+", "", text)
    written = re.findall(rf"<{_PREFIX}Cell[\s/>]", uncommented)
    if sum(len(_children(row, "Cell")) for each in rows for row in each) != len(written):
        raise DataError(_DAMAGED)
    from_1904 = bool(re.search(rf"<{_PREFIX}Date1904", text))
    return [
        Sheet(
            _attributes(sheet).get("Name", ""),
            not any("Hidden" in (each.text or "") for each in sheet.iter("{*}Visible")),
            partial(_excel_xml_cells, its_rows),
            from_1904,
        )
        for sheet, its_rows in zip(sheets, rows)
    ]


def _escaped(found: re.Match[str]) -> str:
    return found[0] if found[0].startswith("<!") else html.escape(html.unescape(found[0]))


def _local(name: object) -> str:
    """Return a tag or an attribute without its namespace, which may never have been declared."""
    return str(name).rpartition("}")[2].rpartition(":")[2]


def _children(element: Any, name: str) -> list[Any]:
    return [child for child in element if _local(child.tag) == name]


def _attributes(element: Any) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _rows_of(sheet: Any) -> list[Any]:
    return [row for table in _children(sheet, "Table") for row in _children(table, "Row")]


def _excel_xml_cells(rows: list[Any]) -> Grid:
    grid: Grid = {}
    number = 0  # The format counts rows and columns from 1.
    for row in rows:
        of_row = _attributes(row)
        number, column = max(_count(of_row.get("Index")), number + 1), 0
        for cell in _children(row, "Cell"):
            of_cell = _attributes(cell)
            column = max(_count(of_cell.get("Index")), column + 1)
            for data in _children(cell, "Data"):
                kind, text = _attributes(data).get("Type"), "".join(data.itertext()).strip()
                if text and kind != "Error":
                    grid.setdefault(number - 1, {})[column - 1] = _typed(text, kind)
            column += _count(of_cell.get("MergeAcross"))
        number += _count(of_row.get("Span"))
    return grid


def _typed(text: str, kind: str | None) -> object:
    """Return a cell as its stated type, or as text if it is not one."""
    with suppress(ValueError):
        if kind == "Number":
            return float(text)
        if kind == "DateTime":
            moment = datetime.datetime.fromisoformat(text)
            return moment.time() if text.startswith("1899-12-31T") else moment
    return text


def open_document_sheets(content: bytes) -> list[Sheet]:
    """Return the sheets of an ods file's content. calamine would fill in all its empty cells."""
    from lxml import etree

    root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
    hidden = {
        each.getparent().get(f"{_STYLE}name")
        for each in root.iter(f"{_STYLE}table-properties")
        if each.get(f"{_TABLE}display") == "false"
    }
    epochs = [each.get(f"{_TABLE}date-value", "") for each in root.iter(f"{_TABLE}null-date")]
    return [
        Sheet(
            table.get(f"{_TABLE}name", ""),
            table.get(f"{_TABLE}style-name") not in hidden,
            partial(_open_document_cells, table),
            any(each.startswith("1904") for each in epochs),
        )
        for table in root.iterfind(f"*/{_OFFICE}spreadsheet/{_TABLE}table")
    ]


def _open_document_cells(table: Any) -> Grid:
    grid: Grid = {}
    number = count = 0
    for row in table.iter(f"{_TABLE}table-row"):
        cells: dict[int, object] = {}
        column = 0
        for cell in row.iterchildren(f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
            across = _count(cell.get(f"{_TABLE}number-columns-repeated")) or 1
            if (value := _open_document_value(cell)) != "":
                _check_width(column + across)
                cells |= dict.fromkeys(range(column, column + across), value)
            column += across
        down = _count(row.get(f"{_TABLE}number-rows-repeated")) or 1
        if cells:
            check_cell_count(count := count + down * max(len(cells), 10))
            grid |= dict.fromkeys(range(number, number + down), cells)
        number += down
    return grid


def _open_document_value(cell: Any) -> object:
    stated = _attributes(cell)
    if stated.get("value-type") == "error":
        return ""
    if "date-value" in stated:
        return datetime.datetime.fromisoformat(stated["date-value"])
    if "time-value" in stated:
        return (datetime.datetime.min + pd.Timedelta(stated["time-value"]).to_pytimedelta()).time()
    if "value" in stated:
        return float(stated["value"])
    for space in cell.iter("{*}s", "{*}tab", "{*}line-break"):
        space.text = " "
    return " ".join("".join(line.itertext()) for line in cell.iterchildren("{*}p"))


def _gap(tag: str, breaks: tuple[str, ...]) -> str:
    return " " if tag.lower().startswith(breaks) else ""
