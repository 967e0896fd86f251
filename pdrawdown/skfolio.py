"""pdrawdown's allocations as an skfolio estimator. It needs the extra ``pdrawdown[skfolio]``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._accessor import dd
from ._arguments import check_choice, check_flag
from ._inputs.foreign import as_pandas
from ._inputs.history import History
from ._portfolio.allocation import Allocation
from ._portfolio.methods import METHODS, check_options
from ._scenarios.refits import split_options
from ._warn import show_all, warn

try:
    from skfolio.optimization import BaseOptimization
    from sklearn.utils.validation import validate_data
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "pdrawdown.skfolio needs skfolio: pip install skfolio.", name=error.name
    ) from None

__all__ = ["DrawdownOptimization"]


class DrawdownOptimization(BaseOptimization):
    """An allocation by drawdown, for skfolio's cross-validation, pipelines and nested clusters.

    Parameters
    ----------
    method : str
        An allocation method of the accessor, such as ``"ced_parity"`` or ``"optimize"``.
    alpha : float
        The confidence level.
    window : int, str or None
        The window of CED. None is half a year.
    compound : bool
        Whether drawdowns are those of compounded wealth, or of summed returns.
    options : dict or None
        The method's other arguments, such as ``{"risk": "cdar", "bounds": (0, 0.2)}``. For returns
        without dates, it may also state ``"periods_per_year"``.
    scenarios : bool
        Fit a method that allocates by CED to simulated paths, with `window` as their horizon. The
        options may then hold ``"n_paths"`` and ``"seed"``.
    portfolio_params, fallback, previous_weights, raise_on_failure
        As for every skfolio optimisation. `previous_weights` serves as `previous`, where the
        options have a `max_turnover`. It is one number for every asset, an array, or a dict.
        Without it the first fold's turnover is free; each later one starts from the fold before.

    Attributes
    ----------
    weights_ : ndarray
    allocation_ : Allocation
        Absent after a fit that failed or used a fallback.

    Examples
    --------
    >>> from pdrawdown.skfolio import DrawdownOptimization
    >>> DrawdownOptimization().fit(panel).weights_.round(2)
    array([0.43, 0.31, 0.27])
    """

    scenarios = False  # For estimators that were pickled without it.

    def __init__(
        self,
        method: str = "ced_parity",
        alpha: float = 0.95,
        window: int | str | None = 125,
        compound: bool = True,
        options: dict[str, Any] | None = None,
        *,
        scenarios: bool = False,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        previous_weights: Any = None,
        raise_on_failure: bool = True,
    ) -> None:
        super().__init__(portfolio_params, fallback, previous_weights, raise_on_failure)
        self.method, self.alpha, self.window = method, alpha, window
        self.compound, self.options, self.scenarios = compound, options, scenarios

    @property
    def needs_previous_weights(self) -> bool:
        """Whether skfolio must hand each fold the weights of the one before."""
        return self._caps_turnover() or super().needs_previous_weights

    def _caps_turnover(self) -> bool:
        return (self.options or {}).get("max_turnover") is not None

    def _previous(self, names: pd.Index) -> Any:
        """Return `previous_weights`, in any form that `MeanRisk` takes, as `previous`."""
        given = self.previous_weights
        if not isinstance(given, Mapping):
            return [given] * len(names) if np.isscalar(given) else given
        if gone := [name for name, weight in given.items() if weight and name not in names]:
            warn(
                "unknown_holding",
                f"The previous weights hold {show_all(gone)}, which the data does not have. As in "
                "skfolio, that sale does not count towards the turnover.",
                "To count it, keep the column and give it the bounds (0, 0).",
            )
        return {name: weight for name, weight in given.items() if name in names}

    def _on_paths(self, accessor: Any, method: str, options: dict[str, Any]) -> Allocation:
        drawing, options = split_options(method, options)
        check_options(getattr(accessor, method), method, options)
        horizon = "6M" if self.window is None else self.window
        paths = accessor.scenarios(horizon, **drawing._asdict())
        if method != "optimize":
            return paths._allocate(method, self.alpha, options)
        if "risk_free" in options:  # Paths have no dates to match a series with.
            rate = accessor._rate(options["risk_free"], "risk_free")
            options["risk_free"] = rate.annual(History(accessor._block()))
        return paths.optimize(alpha=self.alpha, **options)

    def fit(self, X: Any, y: Any = None) -> DrawdownOptimization:
        """Find the weights.

        Parameters
        ----------
        X : DataFrame or array
            Simple returns, with a column for each asset.
        y : ignored

        Returns
        -------
        DrawdownOptimization

        Examples
        --------
        >>> from pdrawdown.skfolio import DrawdownOptimization
        >>> model = DrawdownOptimization("risk_parity", options={"risk": "cdar"}).fit(panel)
        >>> model.predict(panel).returns.shape
        (5011,)
        """
        self.__dict__.pop("allocation_", None)  # If this fit fails, a fallback sets only weights_.
        table = as_pandas(X) if hasattr(X, "schema") else X  # Polars and Arrow keep their names.
        validate_data(self, table, ensure_all_finite=False)
        returns, options = pd.DataFrame(table), dict(self.options or {})
        if self.previous_weights is not None and self._caps_turnover():
            options["previous"] = self._previous(returns.columns)
        periods = options.pop("periods_per_year", None)
        accessor = dd(returns, compound=self.compound, periods_per_year=periods)
        method = check_choice("method", self.method, METHODS)
        if check_flag("scenarios", self.scenarios):
            self.allocation_ = self._on_paths(accessor, method, options)
        else:
            allocate = getattr(accessor, method)
            self.allocation_ = allocate(alpha=self.alpha, window=self.window, **options)
        self.weights_ = self.allocation_.weights.to_numpy(copy=True)
        return self
