"""The report says on what terms a portfolio was held, and uses them."""

import pytest

from pdrawdown import DrawdownError, datasets

from .test_report import words


@pytest.fixture
def panel():
    return datasets.panel()[:600]


@pytest.mark.slow
def test_the_report_states_and_uses_its_rates_costs_and_band(panel, tmp_path):
    costs = {"SP500": 0.001, "Oil": 0.004}
    terms = {"weights": {"SP500": 1.2, "Oil": 0.4}, "cost": costs, "band": 0.05}
    terms |= {"cash": 0.02, "borrow": 0.065}
    text = words(panel.dd.report(tmp_path / "report.html", seed=0, **terms))
    assert "Cash earns 2% a year, and borrowing costs 6.5% a year." in text
    assert "more than 5% of wealth from its target, and its holdings drift" in text
    assert "from 0.1% to 0.4% of the amount traded: SP500 0.1%, Oil 0.4%." in text
    deepest = panel.dd.attribution(**terms).iloc[0]
    for figure in (panel.dd.portfolio(**terms).dd.mdd(), deepest["cash"], deepest["costs"]):
        assert f"{abs(figure):.1%}" in text


def test_a_missing_cost_is_refused_before_anything_is_written(panel, tmp_path):
    with pytest.raises(DrawdownError, match="no value for 'NASDAQ'"):
        panel.dd.report(tmp_path / "report.html", cost={"SP500": 0.001, "Oil": 0.004})
    assert not list(tmp_path.iterdir())
