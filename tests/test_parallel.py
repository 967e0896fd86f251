import io
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import joblib
import pytest

from pdrawdown import _parallel
from pdrawdown.models import Garch, StudentT

MODEL = Garch(omega=2e-6, alpha=0.08, beta=0.9, shocks=StudentT(6))


def capped(weights):
    return [weights[0] <= 0.6]


def results(returns):
    return (
        MODEL.simulate(250, n_paths=60_000, seed=4).samples,
        MODEL.bands(250, n_paths=60_000, seed=4),
        returns.dd.ced_interval(n_paths=220, seed=4),
        returns.dd.backtest_bands(refit=1600, n_paths=500, seed=4).periods,
    )


def assert_same_bits(found, expected):
    assert [one.equals(other) for one, other in zip(found, expected)] == [True] * len(expected)


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as local, local.get_client() as client:
        yield client


@pytest.mark.slow
def test_one_seed_gives_the_same_bits_anywhere(returns, cluster):
    with joblib.parallel_config(n_jobs=1):
        alone = results(returns)
    assert_same_bits(results(returns), alone)
    with joblib.parallel_config(backend="threading", n_jobs=5):
        assert_same_bits(results(returns), alone)
    with joblib.parallel_config(backend="dask"):
        assert_same_bits(results(returns), alone)
    assert all(cluster.run(lambda: "pdrawdown" in sys.modules).values())


@pytest.mark.slow
def test_losing_a_worker_loses_no_result(cluster):
    simulate = partial(MODEL.simulate, 1000, n_paths=300_000, seed=0)
    expected, lost = simulate().samples, []

    def kill_a_busy_worker():
        for _ in range(6000):
            if busy := [worker for worker, tasks in cluster.processing().items() if tasks]:
                nannies = cluster.cluster.workers.values()
                nanny = next(each for each in nannies if each.worker_address == busy[0])
                cluster.sync(nanny.process.process.kill)
                return lost.append(busy[0])
            time.sleep(0.005)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    with joblib.parallel_config(backend="dask"):
        found = simulate().samples
    killer.join()
    assert lost and found.equals(expected)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_to_someone_watching(monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(_parallel, "_PROGRESS_DELAY", 0)
    assert list(_parallel.run([partial(abs, -1)] * 3, "python", "working")) == [1, 1, 1]
    assert ("working" in screen.getvalue()) == terminal


def test_an_interrupt_stops_the_remaining_work():
    started = []

    def task():
        started.append(time.sleep(0.01))
        if len(started) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), joblib.parallel_config(n_jobs=1):
        list(_parallel.run([task] * 500, "threads", "working"))
    assert len(started) == 3


@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "loky", "sequential"])
@pytest.mark.slow
def test_every_backend_works_and_leaves_the_warning_filters(panel, backend):
    def work():
        frontier = panel.dd.ced_frontier(points=4, constraints=None if remote else capped)
        return frontier, MODEL.simulate(250, n_paths=60_000, seed=4).samples

    remote = backend in ("multiprocessing", "loky")
    expected, filters = work(), list(warnings.filters)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert_same_bits(work(), expected)
    assert warnings.filters == filters


@pytest.mark.slow
def test_work_inside_the_callers_pool_runs_inline(panel):
    def work():
        panel.dd.ced_frontier(points=3, constraints=capped)
        panel["a"].dd.fit("garch-normal")
        threads = _parallel.run([threading.get_ident] * 4, "threads", "working")
        return set(threads) == {threading.get_ident()}

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        work()
        filters = list(warnings.filters)
        assert all(joblib.Parallel(3, prefer="threads")(joblib.delayed(work)() for _ in range(6)))
        with ThreadPoolExecutor(2) as pool:
            assert all(pool.map(lambda _: work(), range(4)))
        assert warnings.filters == filters
