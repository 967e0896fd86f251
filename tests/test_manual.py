"""The manual's build checks its links, but not its table of contents."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_contents_list_every_page_and_no_other():
    listed = re.findall(r'"([\w/-]+\.md)"', (ROOT / "zensical.toml").read_text(encoding="utf-8"))
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert sorted(listed) == sorted(pages)
