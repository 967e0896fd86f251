"""The time that recovery takes: its survival curve and its regression, through statsmodels."""

from typing import Any

import numpy as np
import pandas as pd

from .._inputs.history import History
from .._warn import plural, silenced, subject, warn
from ..errors import DataError, TooShortError
from .episodes import NEVER, Episodes

CURVE_COLUMNS = ["probability", "lower", "upper", "at_risk"]

_BAND_TAIL = 0.025


def empty_curve() -> pd.DataFrame:
    """Return the curve of a history without episodes."""
    empty = pd.DataFrame(0.0, pd.RangeIndex(0, name="periods"), CURVE_COLUMNS)
    return empty.astype({"at_risk": np.int64})


def recovery_curve(history: History, episodes: Episodes) -> pd.DataFrame:
    """Return the Kaplan-Meier chance of recovery by each period after the trough."""
    from scipy.special import ndtri

    with silenced("statsmodels"):
        from statsmodels.duration.survfunc import SurvfuncRight

    waits = episodes.ends(history) - episodes.troughs
    if not len(waits):
        return empty_curve()
    periods = pd.RangeIndex(waits.max() + 1, name="periods")
    at_risk = len(waits) - np.searchsorted(np.sort(waits), periods)
    # Before any recovery Greenwood's variance is zero, so the exact binomial bound stands in.
    upper = 1 - _BAND_TAIL ** (1 / at_risk)
    curve = pd.DataFrame({"probability": 0.0, "lower": 0.0, "upper": upper}, periods)
    if episodes.recovered.any():
        with np.errstate(divide="ignore", invalid="ignore"):
            fit = SurvfuncRight(waits, episodes.recovered.astype(np.int64))
            waiting = fit.surv_prob
            # On the log-log scale the band stays within [0, 1].
            widen = np.exp(ndtri(_BAND_TAIL) * fit.surv_prob_se / (waiting * np.log(waiting)))
            bands = {"lower": 1 - waiting ** (1 / widen), "upper": 1 - waiting**widen}
        steps = pd.DataFrame({"probability": 1 - waiting, **bands}, fit.surv_times.astype(np.int64))
        if waiting[-1] == 0:  # No variance here either.
            exact = _BAND_TAIL ** (1 / len(waits))
            floor = exact if episodes.recovered.all() else steps["lower"].iloc[:-1].max()
            steps.iloc[-1, 1:] = np.nan_to_num(floor), 1.0
        curve = steps.reindex(periods, method="ffill").fillna(curve)
    return curve.assign(at_risk=at_risk)


def recovery_regression(history: History, episodes: Episodes, overlap: int | None) -> Any:
    """Regress the time to recover on depth and time to trough; with HAC errors under overlap."""
    with silenced("statsmodels"):
        from statsmodels.regression.linear_model import OLS

    noun = "episode" if overlap is None else "window"
    left_out = int(np.count_nonzero((episodes.peaks != NEVER) & ~episodes.recovered))
    closed = episodes[episodes.recovered]
    if len(closed.depths) < 4:
        raise TooShortError(
            f"{subject(history.name)} has {len(closed.depths)} recovered {noun}s, and a regression "
            "needs at least 4.",
            "Pass a longer history.",
        )
    to_trough = closed.troughs - closed.peaks
    causes = pd.DataFrame({"const": 1.0, "depth": closed.depths, "to_trough": to_trough})
    if np.linalg.matrix_rank(causes / causes.abs().max(), tol=1e-9) < 3:
        raise DataError(
            f"{subject(history.name)} has recovered {noun}s whose depth and time to trough do not "
            "vary independently, so their effects cannot be told apart.",
            "Pass a longer history.",
        )
    model = OLS(pd.Series(closed.recoveries - closed.troughs, name="to_recovery"), causes)
    if overlap is None:
        result = model.fit()
    else:
        result = model.fit(cov_type="HAC", cov_kwds={"maxlags": min(overlap, len(causes) - 1)})
    result.n_open = left_out
    if left_out:
        warn(
            "open_episodes",
            f"{left_out} open {plural(noun, left_out)} left out of the regression, "
            "which flatters recovery times.",
            "recovery_curve() counts them.",
            columns=[history.name],
        )
    return result
