"""What the manual's build does not check: its contents, its length and the README's calls."""

import re
from pathlib import Path

import pytest

import pdrawdown

ROOT = Path(__file__).parents[1]


def test_the_contents_list_every_page_and_no_other():
    listed = re.findall(r'"([\w/-]+\.md)"', (ROOT / "zensical.toml").read_text(encoding="utf-8"))
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert sorted(listed) == sorted(pages)


def test_the_manual_and_the_readme_stay_short():
    pages = [page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md")]
    assert len(pages) <= 16 and sum(len(page.split()) for page in pages) <= 20_000
    assert len((ROOT / "README.md").read_text(encoding="utf-8").split()) <= 700


@pytest.mark.parametrize("rule", ["B", "ME"])
def test_the_readmes_calls_answer_without_a_warning(rule, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    funds = pdrawdown.datasets.panel()["2010":].dd.resample(rule)
    returns = funds["NASDAQ"]
    names = {"funds": funds, "trials": funds, "assets": funds.iloc[:, :2], "index": funds["SP500"]}
    names |= {"returns": returns, "backtest": returns[:"2017"], "live": returns["2018":]}
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    answers = [
        eval(call, {"pdrawdown": pdrawdown} | names) for call in re.findall(r"\? \| `(.*)`", readme)
    ]
    tables = [each for each in answers if hasattr(each, "columns") and "ced" in each.columns]
    assert len(answers) > 10 and tables and all(each["ced"].notna().all() for each in tables)
