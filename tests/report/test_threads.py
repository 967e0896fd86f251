import time
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

from pdrawdown._report.page import Section

OWN = {"font.size": 17.0, "axes.facecolor": "black", "svg.fonttype": "path"}


@pytest.mark.slow
def test_reports_in_threads_never_show_in_the_users_style(panel, tmp_path):
    returns = panel.iloc[:30, 0]
    with matplotlib.rc_context(OWN), ThreadPoolExecutor(3) as pool:
        before = dict(matplotlib.rcParams)
        reports = [pool.submit(returns.dd.report, tmp_path / f"{n}.html", window=5) for n in "abc"]
        while not all(each.done() for each in reports):
            assert {key: matplotlib.rcParams[key] for key in OWN} == OWN
            time.sleep(0.01)
        assert len({each.result().read_text(encoding="utf-8") for each in reports}) == 1
        assert dict(matplotlib.rcParams) == before


def test_a_chart_neither_takes_nor_undoes_another_threads_settings(panel):
    def restyled_meanwhile(ax):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(matplotlib.rcParams.update, OWN).result()
        return panel.dd.plot.underwater(ax=ax)

    section = Section("Charts")
    section.chart(panel.dd.plot.underwater, "")
    with matplotlib.rc_context():
        section.chart(restyled_meanwhile, "")
        assert {key: matplotlib.rcParams[key] for key in OWN} == OWN
    assert section.blocks[0] == section.blocks[1]
