from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

OWN = {"font.size": 17.0, "axes.facecolor": "black", "svg.fonttype": "path"}


@pytest.mark.slow
def test_reports_in_threads_leave_the_users_style(panel, tmp_path):
    returns = panel.iloc[:30, 0]
    with matplotlib.rc_context(OWN), ThreadPoolExecutor(3) as pool:
        before = dict(matplotlib.rcParams)
        reports = [pool.submit(returns.dd.report, tmp_path / f"{n}.html", window=5) for n in "abc"]
        assert len({each.result().read_text(encoding="utf-8") for each in reports}) == 1
        assert dict(matplotlib.rcParams) == before
