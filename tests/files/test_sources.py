"""Archives, encodings, workbooks and markup, on small files that the tests write."""

import datetime
import gzip
import io
import random
import struct
import warnings
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from pdrawdown import read
from pdrawdown._files.sources import open_source
from pdrawdown.errors import DataError, DrawdownError, DrawdownWarning

DAYS = [datetime.date(2024, 1, day) for day in (15, 16, 17)]
PRICES = [10.5, 9.125, 11.0]
TABLE = [["Date", "Close"], *map(list, zip(DAYS, PRICES))]
OTHER = [["Date", "Other"], *([day, 1.5] for day in DAYS)]
NOTES = [["Past performance is no guide."], ["Source", "The fund"]]
CSV = "".join(f"{day},{price}\n" for day, price in TABLE).encode()


def is_the_table(table):
    return table.to_dict("list") == {"Close": PRICES} and list(table.index.date) == DAYS


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(sheets, hidden=(), cells=(), from_1904=False):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = CALENDAR_MAC_1904 if from_1904 else book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for address, value in dict(cells).items():
        sheet[address] = value
    book.active = len(sheets) - 1
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(from_1904=False):
    """Excel 2's records, which need no container."""

    def record(kind, data):
        return struct.pack("<HH", kind, len(data)) + data

    records = [record(9, b"\2\0\x10\0"), record(0x22, struct.pack("<H", from_1904))]
    for row, cells in enumerate(TABLE):
        for column, cell in enumerate(cells):
            place = struct.pack("<HH3x", row, column)
            if isinstance(cell, float):
                records.append(record(3, place + struct.pack("<d", cell)))
            else:
                records.append(record(4, place + bytes([len(str(cell))]) + str(cell).encode()))
    return b"".join([*records, record(10, b"")])


def xlsb(from_1904=False):
    """The table, and a stray cell in the last corner."""

    def record(kind, data=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + (
            bytes([len(data)]) + data
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 2**20 - 1, 0, 16383)) + record(145)
    for row, cells in [*enumerate(map(enumerate, TABLE)), (2**20 - 1, [(16383, "x")])]:
        sheet += record(0, struct.pack("<I13x", row))
        for column, cell in cells:
            sheet += record(6, struct.pack("<II", column, 0) + wide(str(cell)))
    book = record(153, struct.pack("<I8x", from_1904))
    book += record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Data"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = (
        '<Relationships><Relationship Id="rId1" Type="{}/{}" Target="{}"/></Relationships>'.format
    )
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": link(kind, "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book + record(144) + record(157, bytes(26)) + record(132),
            "xl/_rels/workbook.bin.rels": link(kind, "worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


def ods(from_1904=False):
    """The table, and a stray cell in the last corner."""
    spaces = " ".join(
        f'xmlns:{name[0]}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table")
    )
    word = "<t:table-cell><p>{}</p></t:table-cell>".format
    rows = [word("Date") + word("Close")]
    rows += [
        f'<t:table-cell o:date-value="{day}"/><t:table-cell o:value="{price}"/>'
        for day, price in TABLE[1:]
    ]
    body = "".join(f"<t:table-row>{row}</t:table-row>" for row in rows)
    body += '<t:table-row t:number-rows-repeated="1048571"/><t:table-row>'
    body += f'<t:table-cell t:number-columns-repeated="16383"/>{word("x")}</t:table-row>'
    epoch = '<t:null-date t:date-value="1904-01-01"/>' * from_1904
    content = f'<o:spreadsheet>{epoch}<t:table t:name="Data">{body}</t:table></o:spreadsheet>'
    return zipped(
        {"mimetype": "", "content.xml": f"<o:d {spaces}><o:body>{content}</o:body></o:d>"}
    )


def excel_xml(from_1904=False):
    """Notes with a bare ampersand and an open tag, then the table in columns B and E."""

    def cell(value, kind="String", options=""):
        return f'<Cell {options}><Data ss:Type="{kind}">{value}</Data></Cell>'

    rows = [cell("Date", options='ss:Index="2" ss:MergeAcross="2"') + cell("Close")]
    rows += [
        cell(f"{day}T00:00:00.000", "DateTime", 'ss:Index="2"')
        + cell(price, "Number", 'ss:Index="5"')
        for day, price in TABLE[1:]
    ]
    sheets = {"S&P notes": [cell("Fees < 1% &nbsp;<br> & more")], "Data": rows}
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    text = f'\ufeff\ufeff<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
    text += "<ExcelWorkbook><Date1904/></ExcelWorkbook>" * from_1904
    for name, each in sheets.items():
        body = "".join(f"<Row>{row}</Row>" for row in each)
        text += f'<Worksheet ss:Name="{name}"><Table>{body}</Table></Worksheet>'
    return f"{text}</Workbook>".encode()


def page():
    rows = "".join(f"<tr><td colspan=2>{day}<td><font>{price}" for day, price in TABLE[1:])
    table = f"<table><tr><th>Date<th>&nbsp;<th>Close{rows}</table>"
    return f"<html><table><tr><td>Menu</table><table><tr><td>{table}</table></html>".encode()


def one_sheet(from_1904=False):
    return xlsx({"Data": TABLE}, from_1904=from_1904)


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("write", [one_sheet, xls, xlsb, ods, excel_xml])
def test_each_format_gives_its_table_and_its_epoch(write, from_1904):
    assert is_the_table(read(write(from_1904)))
    assert open_source(write(from_1904), None)[-1].counts_days_from_1904 == from_1904


def test_the_first_visible_table_is_read_unless_a_sheet_is_stated():
    book = xlsx({"Old": OTHER, "Notes": NOTES, "Empty": [], "Data": TABLE}, hidden=["Old"])
    assert is_the_table(read(book)) and is_the_table(read(book, sheet=3))
    assert list(read(book, sheet=0)) == list(read(book, sheet="Old")) == ["Other"]
    for sheet in (1, 4, "data"):
        with pytest.raises(DrawdownError, match=r"'Old', 'Notes', 'Empty', 'Data' \(hidden: 'Old'"):
            read(book, sheet=sheet)
    with pytest.raises(DataError, match="No visible sheet.*hidden: 'Old'"):
        read(xlsx({"Old": OTHER, "Notes": NOTES}, hidden=["Old"]))


def test_several_tables_warn_and_a_faulty_one_is_not_passed_over():
    with pytest.warns(DrawdownWarning, match="'Data' is read. Sheet 'More' could"):
        assert is_the_table(read(xlsx({"Notes": NOTES, "Data": TABLE, "More": OTHER})))
    assert is_the_table(read(xlsx({"Data": TABLE, "More": OTHER})))
    faulty = [*TABLE[:2], ["2024-13-45", 3.5], *TABLE[2:]]
    with pytest.raises(DataError, match="Sheet 'Data': Line 3.*'Data', 'More'"):
        read(xlsx({"Data": faulty, "More": OTHER}))


@pytest.mark.parametrize("address", ["Z1048576", "XFD1048576", "XFD2", "B1048576"])
def test_a_far_stray_cell_is_passed_over(address):
    assert is_the_table(read(xlsx({"Data": TABLE}, cells={address: 7})))


def test_a_far_row_of_data_is_kept():
    cells = {"A900000": datetime.date(2024, 1, 18), "B900000": 12}
    assert read(xlsx({"Data": TABLE}, cells=cells))["Close"].tolist() == [*PRICES, 12]


@pytest.mark.parametrize("stray", [{}, {"XFD9999": "x"}], ids=["calamine", "openpyxl"])
def test_error_cells_line_breaks_and_early_dates(stray):
    days = [datetime.date(year, 12, 15) for year in (1898, 1899, 1900)]
    rows = [["Date", "Last\r\nprice"], *zip(days, [1.5, "#DIV/0!", 2.5])]
    table = read(xlsx({"Data": rows}, cells=stray))
    assert list(table.index.date) == days
    assert table["Last price"].fillna(0).tolist() == [1.5, 0, 2.5]


def test_a_panic_in_calamine_falls_back(monkeypatch):
    class Panic(BaseException):
        pass

    def panic(*_):
        raise Panic

    monkeypatch.setattr("pdrawdown._files.workbooks._calamine_sheets", panic)
    assert is_the_table(read(one_sheet()))


def test_html_tables_are_sheets():
    assert is_the_table(read(page())) and is_the_table(read(page(), sheet="Table 3"))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *[("gbk", "收盘"), ("gbk", "净值"), ("shift_jis", "終値"), ("shift_jis", "ファンド")],
        *[("cp1251", "Цена"), ("cp1250", "Zamknięcie"), ("cp1250", "Změna"), ("big5", "收盤價")],
        *[("euc_kr", "종가"), ("cp1252", "Crème €"), ("cp1252", "Børs"), ("cp1254", "Kapanış")],
    ],
)
def test_short_names_in_legacy_encodings(encoding, name):
    assert list(read(CSV.replace(b"Close", name.encode(encoding)))) == [name]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Общество с ограниченной ответственностью Северная звезда"),
        ("cp1253", "Εθνική Τράπεζα της Ελλάδος και θυγατρικές εταιρείες"),
        ("shift_jis", "トヨタ自動車とソニーグループのふたつをあわせたもの"),
        ("cp1252", "Certidões"),
    ],
)
# Older detectors see a tie between the Japanese encodings, and say so.
@pytest.mark.filterwarnings("ignore:The file does not show its encoding. It is read as cp932")
def test_names_without_a_known_word(encoding, name):
    assert list(read(CSV.replace(b"Close", name.encode(encoding)))) == [name]


@pytest.mark.parametrize(("encoding", "name"), [("cp1250", "Złoto"), ("cp1254", "Altın")])
def test_letters_that_look_garbled_warn(encoding, name):
    content = CSV.replace(b"Close", name.encode(encoding))
    with pytest.warns(DrawdownWarning, match="read as cp1252"):
        read(content)
    assert list(read(content, encoding=encoding)) == [name]


def test_a_tie_of_encodings_warns_and_can_be_settled():
    content = CSV.replace(b"Close", "格力".encode("gbk"))
    with pytest.warns(DrawdownWarning, match="encoding="):
        read(content)
    assert list(read(content, encoding="gbk")) == ["格力"]
    for wrong, message in [("utf-8", "not in utf-8"), ("hex", "must be a name"), (3, "must be")]:
        with pytest.raises(DrawdownError, match=message):
            read(content, encoding=wrong)


def test_archives_may_nest_a_little():
    assert is_the_table(read(zipped({"a.gz": gzip.compress(CSV)})))
    assert is_the_table(read(gzip.compress(zipped({"a.xlsx": one_sheet()}))))
    with pytest.raises(DataError, match="one inside another"):
        read(gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))))


def test_what_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr("pdrawdown._files.archives._ALWAYS_ALLOWED", 10**6)
    large = bytes(3 * 10**6)
    for content in (gzip.compress(large), zipped({"a": large}), zipped({"mimetype": large})):
        with pytest.raises(DataError, match="unpacks to more than 1 MB"):
            read(content)


def test_locked_damaged_and_oversized_files_are_refused():
    locked = bytearray(zipped({"a.csv": CSV}))
    locked[locked.index(b"PK\1\2") + 8] |= 1
    cases = [
        (bytes(locked), "password"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (gzip.compress(CSV)[:-9], "damaged"),
        (one_sheet()[:-99], "damaged"),
        (CSV + b"2024-01-18," + b"1" * 200_000, "Line 5 has a cell of more than 100,000"),
        (excel_xml()[:-99], "cut short"),
        (excel_xml().replace(b"Close", b"x" * 200_000), "100,000 characters"),
    ]
    for content, message in cases:
        with pytest.raises(DataError, match=message):
            read(content)


def damaged(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.7:
        archive = zipfile.ZipFile(io.BytesIO(content))
        parts = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice([each for each in parts if parts[each]])
        return zipped(parts | {name: damaged(parts[name], rng)})
    changed = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        changed[rng.randrange(len(changed))] = rng.randrange(256)
    return bytes(changed)


@pytest.mark.parametrize("write", [one_sheet, xls, xlsb, ods, excel_xml, page])
def test_damage_gives_a_table_or_our_error(write):
    rng, content, refused = random.Random(0), write(), 0
    for _ in range(25):
        try:
            with warnings.catch_warnings(action="ignore", category=DrawdownWarning):
                assert len(read(damaged(content, rng)))
        except DataError:
            refused += 1
    assert refused
