"""The returns of an account, from its values or its P&L, net of deposits and withdrawals."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._arrays import TIE, Floats, Ints
from .._time.placing import rows_containing
from .._time.timeline import Timeline
from .._warn import HeldWarnings, show, show_all, subject, warn
from ..errors import DataError, DrawdownError
from .history import History
from .options import Options
from .table import Table, read_table

Flows: TypeAlias = pd.Series | pd.DataFrame | Mapping[Any, float] | None


@dataclass(slots=True)
class CashFlows:
    """Deposits (+) and withdrawals (-), each at the row that closes its period."""

    amounts: Floats  # A row for each account.
    rows: Ints

    def by_step(self, history: History, account: int) -> Floats:
        """Return the net flow in each step of a history. Those outside it change no return."""
        filled = np.arange(len(history.timeline.labels))[history.rows]
        steps = np.searchsorted(filled, self.rows) - history.anchored
        inside = (steps >= 0) & (steps < len(history.steps))
        amounts = self.amounts[account]
        if amounts[steps >= len(history.steps)].any():
            warn("Flows dated after the last value are left out.", columns=[history.name])
        return np.bincount(steps[inside], amounts[inside], len(history.steps)).astype(np.float64)


def read_flows(flows: Any, table: Table) -> CashFlows:
    """Return flows by date: one set for every column, or a DataFrame with a column for each."""
    if isinstance(flows, Mapping):
        flows = pd.Series(list(flows.values()), list(flows), dtype=object)
    if not isinstance(flows, pd.Series | pd.DataFrame):
        raise DrawdownError(
            "flows must be a Series or dict of amounts by date, or a DataFrame with a column for "
            f"each account, not a {type(flows).__name__}."
        )
    if flows.ndim == 2 and not (len(table.names) == flows.shape[1] == 1):
        if unknown := [name for name in flows.columns if name not in table.names]:
            raise DataError(
                f"flows names {show_all(unknown)}, but the accounts are {show_all(table.names)}."
            )
        flows = flows.reindex(columns=table.names)
    with HeldWarnings():  # Two flows on one date are no slip.
        dated = read_table(flows.dropna(how="all"), Options("levels"))
    amounts = np.broadcast_to(
        np.nan_to_num(dated.values), (len(table.names), dated.values.shape[1])
    )
    return CashFlows(amounts, _place(dated.timeline, table.timeline))


def _place(flows: Timeline, data: Timeline) -> Ints:
    if not len(flows.labels):
        return np.zeros(0, np.int64)
    if flows.times is not None and data.times is not None:
        return rows_containing(flows, data, "flows")
    if data.points.is_unique and (rows := data.points.get_indexer(flows.points)).min() >= 0:
        return rows
    raise DataError(
        "The flows cannot be placed among the data's rows. Label both by date, or label the flows "
        "with the data's own row labels."
    )


def account_returns(
    history: History, flows: Floats, capital: float | None, at_start: bool
) -> Floats:
    """Return each period's gain over the balance that earned it.

    With `capital`, the history is P&L, which leaves the flows out. Without, it is the account's
    values, which hold them.
    """
    if capital is None:
        assert history.levels is not None
        balances = history.levels
    else:
        balances = capital + np.concatenate(([0.0], np.cumsum(history.steps + flows)))
    noise = TIE * np.abs(balances).max()
    balances = np.where(np.abs(balances) <= noise, 0.0, balances)
    before, after = balances[:-1], balances[1:]
    gains = history.steps - flows if capital is None else history.steps
    # Whatever `at_start` says, only a deposit can earn in an empty account, and a withdrawal that
    # empties one comes last.
    early = np.where(before == 0, flows > 0, at_start & ~((after == 0) & (flows < 0)))
    invested = before + np.where(early, flows, 0.0)
    returns = np.divide(gains, invested, out=np.zeros(len(gains)), where=invested > 0)
    faults = {
        "a balance below zero": (before < 0) | (after < 0),
        "a gain or loss with nothing invested": (invested <= 0) & (np.abs(gains) > noise),
        "a loss of more than was invested": returns < -1 - TIE,
    }
    for fault, faulty in faults.items():
        if faulty.any():
            _refuse(history.name, fault, history.step_timeline.points[np.argmax(faulty)], capital)
    return np.maximum(returns, -1.0)


def _refuse(name: Hashable, fault: str, label: object, capital: float | None) -> None:
    cure = "the dates and signs of flows, and flows_at" if capital is None else "capital and flows"
    raise DataError(f"{subject(name)} has {fault} at row {show(label)}. Check {cure}.")
