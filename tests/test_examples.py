import runpy
import sys
from pathlib import Path

import pytest
from matplotlib import image

from pdrawdown import DrawdownPlots, datasets

EXAMPLES = Path(__file__).parents[1] / "examples"
# Something that each must print.
STUDIES = {
    "windows_and_frequency": "0.093677",
    "serial_correlation": "CED regressed on k",
    "depth_and_recovery": "windows of 1000",
    "allocation": "Lowest CED",
    "bands": "ar-gjr-empirical",
    "simulation_and_theory": "0.50499",
    "long_horizons_and_stops": "0.70849",
    "rules_beside_constant": "beats the constant position",
}
pytestmark = pytest.mark.filterwarnings("ignore::pdrawdown.DrawdownWarning")


@pytest.fixture
def run(monkeypatch, tmp_path, capsys):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.syspath_prepend(EXAMPLES)
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_the_first_look(run):
    assert "1999-01-04 2018-12-31 56.78%" in run("first_look")


@pytest.mark.parametrize("bars", [True, False])
@pytest.mark.slow
def test_a_file_of_prices_becomes_a_ced_and_a_report(run, tmp_path, bars):
    closes = datasets.sp500()["Close"].resample("ME").last()
    table = datasets.sp500() if bars else closes.to_frame("a").assign(b=closes**0.5)
    table.iloc[::-1].to_csv(tmp_path / "my quotes.csv")
    expected = "36.66%" if bars else f"{closes.dd(kind='prices').ced(window='6M'):.2%}"
    assert expected in run("own_file", "my quotes.csv")
    assert "Maximum drawdown" in (tmp_path / "my quotes-report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_gallery_has_every_chart_and_its_script_draws_them(tmp_path):
    docs = EXAMPLES.with_name("docs")
    page = (docs / "charts.md").read_text(encoding="utf-8")
    assert [
        name for name in dir(DrawdownPlots) if name[0] != "_" and f"plot.{name}(" not in page
    ] == []
    runpy.run_path(str(EXAMPLES.with_name("scripts") / "draw_gallery.py"))["main"](tmp_path)
    drawn = {file.name for file in tmp_path.iterdir()} | {"report.png"}
    assert drawn == {file.name for file in (docs / "gallery").iterdir()}


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.slow
def test_a_study_prints_its_table_and_saves_its_chart(run, name, tmp_path):
    assert STUDIES[name] in run(name, "--small")
    assert image.imread(tmp_path / "output" / f"{name}.png").std() > 0.05


@pytest.mark.slow
def test_a_study_takes_a_file(run, tmp_path):
    oil = 100 * datasets.oil().pct_change().dropna()
    (oil - 0.01).to_frame("Mkt-RF").assign(RF=0.01).to_csv(tmp_path / "f.csv", date_format="%Y%m%d")
    assert "0.81976" in run("depth_and_recovery", "f.csv")


@pytest.mark.slow
def test_the_published_regressions(run, data_file):
    printed = run("windows_and_frequency", str(data_file("french_factors_daily.csv")))
    assert all(figure in printed for figure in ("0.35952", "0.00043371", "-0.0098879", "-0.015489"))
