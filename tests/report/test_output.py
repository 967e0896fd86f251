"""Where a page goes: a path, an open file, or a notebook."""

import html
import io
import pickle
import re
import tempfile

import pandas as pd
import pytest

from pdrawdown import DrawdownError, Page
from pdrawdown._report.output import check_target, deliver

TEXT = '<title>Fonds é &amp; 基金</title><p class="a">'


def test_without_a_path_the_page_is_returned_and_shown_in_a_frame(tmp_path):
    dd = pd.Series([0.01, -0.02, 0.01], name="A & B").dd
    page = dd.report()
    assert page.html == dd.report(tmp_path / "r.html").read_text(encoding="utf-8")
    assert isinstance(page, Page) and pickle.loads(pickle.dumps(page)) == page
    assert "A & B" in repr(page) and len(repr(page)) < 80
    frame = re.fullmatch(r'<iframe [^<>]*srcdoc="([^"<>]*)"[^<>]*></iframe>', page._repr_html_())
    assert html.unescape(frame[1]) == page.html


@pytest.mark.parametrize(
    "options", [{"mode": "wb"}, *({"mode": "w", "encoding": each} for each in ("utf8", "cp1252"))]
)
def test_an_open_file_gets_utf8_and_stays_open(options, tmp_path):
    with open(tmp_path / "r.html", **options) as file:
        assert deliver(check_target(file), Page(TEXT)) is file and not file.closed
        written = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert html.unescape(written) == html.unescape(TEXT)


@pytest.mark.parametrize("make", [io.StringIO, io.BytesIO, tempfile.SpooledTemporaryFile])
def test_buffers(make):
    with make() as file:
        deliver(check_target(file), Page(TEXT)).seek(0)
        assert file.read() == (TEXT if make is io.StringIO else TEXT.encode())


@pytest.mark.parametrize("name", ["x.pdf", "x.PDF", "x.docx", "x.xlsx", "x.pptx", "x.csv", "x.png"])
def test_another_format_is_refused_with_the_way_to_print(name, panel, tmp_path):
    with pytest.raises(DrawdownError, match=r'"x\.html".*print it'):
        panel.dd.report(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_what_cannot_be_written_is_refused(tmp_path):
    (path := tmp_path / "r.html").touch()
    with path.open() as file, pytest.raises(DrawdownError, match="not open for writing"):
        check_target(file)
    with pytest.raises(DrawdownError, match="not open for writing"):
        check_target(file)
    with pytest.raises(DrawdownError, match="must name a file"):
        check_target(3)
