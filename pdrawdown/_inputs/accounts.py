"""The returns of an account, from its values or its P&L, net of deposits and withdrawals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._arrays import TIE, Flags, Floats, Ints
from .._time.calendar import Calendar
from .._time.placing import rows_holding
from .._warn import show, show_all, subject, warn
from ..errors import DataError, DrawdownError
from .history import History
from .options import Options
from .source import read_table
from .table import Table

Flows: TypeAlias = pd.Series | pd.DataFrame | Mapping[Any, float] | None
Timing: TypeAlias = Literal["end", "start", "split"]

_MOST_BY_TIMING = 0.05  # A return that depends more than this on the timing of flows is doubtful.
_CRUMBS = 0.001  # A withdrawal that leaves this share of itself has emptied the account.
_LEFTOVER = 0.05  # Up to this share of its highest balance, an emptied account is still empty.


class UnstatedTiming(str):
    """The default of `flows_at`, which can be told from the same word passed on purpose."""


class StepFlows(NamedTuple):
    """One account's flows, by step.

    Attributes
    ----------
    net, deposits
        All the money that moved, and that which came in.
    on_valuation_days
        Whether all of a step's flows are dated on the day of its closing value.
    if_earlier, if_later
        The net flows, had each come one step sooner or later than it is dated.
    """

    net: Floats
    deposits: Floats
    on_valuation_days: Flags
    if_earlier: Floats
    if_later: Floats


@dataclass(slots=True)
class CashFlows:
    """Deposits (+) and withdrawals (-), each at the row that closes its period."""

    amounts: Floats  # A row for each account.
    rows: Ints
    on_valuation_days: Flags

    def by_step(self, history: History, account: int) -> StepFlows:
        """Return an account's flows. Those outside its history change no return."""
        filled, count = np.arange(len(history.timeline.labels))[history.rows], len(history.steps)
        steps = np.searchsorted(filled, self.rows)
        if history.anchored:  # The first row is the opening value, and ends no step.
            steps -= 1
        amounts = self.amounts[account]
        if amounts[steps >= count].any():
            warn(
                "late_flows",
                "Flows dated after the last value are left out.",
                "Drop them, or pass later values.",
                columns=[history.name],
            )

        def summed(values: Floats, shift: int = 0) -> Floats:
            inside = (steps + shift >= 0) & (steps + shift < count)
            return np.bincount(steps[inside] + shift, values[inside], count).astype(np.float64)

        between_values = ~(self.on_valuation_days & np.isin(self.rows, filled))
        return StepFlows(
            net=summed(amounts),
            deposits=summed(np.maximum(amounts, 0.0)),
            on_valuation_days=summed(np.where(between_values, np.abs(amounts), 0.0)) == 0,
            if_earlier=summed(amounts, -1),
            if_later=summed(np.where(self.rows >= filled[0], amounts, 0.0), 1),
        )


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
    dated = read_table(flows.dropna(how="all"), Options("levels"))
    shape = len(table.names), dated.values.shape[1]
    amounts = np.broadcast_to(np.nan_to_num(dated.values), shape)
    return CashFlows(amounts, *rows_holding(dated.timeline, table.timeline, "flows"))


def account_returns(
    history: History, cash: StepFlows, capital: float | None, timing: Timing
) -> Floats:
    """Return each period's gain over the balance that earned it.

    With `capital`, the history is P&L, which leaves the flows out. Without, it is the account's
    values, which hold them.
    """
    flows, deposits = cash.net, cash.deposits
    if capital is None:
        assert history.levels is not None
        balances = history.levels
    else:
        balances = capital + np.concatenate(([0.0], np.cumsum(history.steps + flows)))
    noise = TIE * np.abs(balances).max()
    balances = np.where(np.abs(balances) <= noise, 0.0, balances)
    before, after = balances[:-1], balances[1:]
    gains = history.steps - flows if capital is None else history.steps
    misdated = _misdating(history, cash) if capital is None else None
    empty = _is_empty(before, flows, deposits)
    # Whatever the timing, only a deposit can earn in an empty account, and a withdrawal that
    # empties one comes last.
    refills = np.where(flows > 0, flows, deposits)
    bases = {
        "end": before + np.where(empty, refills, 0.0),
        "start": before + np.where(empty, refills, np.where((after == 0) & (flows < 0), 0, flows)),
        "split": before + deposits,
    }
    idle = empty & (deposits == 0) & (np.maximum.accumulate(before) > 0)
    rounding = (np.abs(gains) <= noise) & (bases[timing] <= 0)
    earned = np.where(idle | rounding, 0.0, gains)
    returns = _shares(earned, bases[timing])
    faults = {
        "a balance below zero": (before < 0) | (after < 0),
        "a gain or loss with nothing invested": np.isnan(returns),
        "a loss of more than was invested": returns < -1 - TIE,
    }
    for fault, faulty in faults.items():
        if faulty.any():
            raise _refusal(history, fault, int(np.argmax(faulty)), flows, capital, misdated)
    if (stray := idle & (np.abs(gains) > noise)).any():
        warn(
            "money_in_empty_account",
            f"The account's value changes at row {show(history.step_timeline.points[stray][0])}, "
            "after it was emptied. Nothing was invested, so that counts as a flow and not as a "
            "return.",
            "If it is a late dividend, interest or a deposit, add it to flows.",
        )
    if misdated:
        warn("misdated_flows", *misdated)
    elif timing != "split":
        # A stated timing is trusted for flows that are dated on the day of a value.
        settled = cash.on_valuation_days & (not isinstance(timing, UnstatedTiming))
        for other, invested in bases.items():
            others = np.where(settled, returns, _shares(earned, invested))
            _warn_of_timing(history, cash, returns, other, others)
    return np.maximum(returns, -1.0)


def _misdating(history: History, cash: StepFlows) -> tuple[str, str] | None:
    """Say what is wrong if the flows would explain the values far better a period off.

    Values that are all dated on a 1st may be those days' or their months'. There it is enough that
    the flows explain them better at all.
    """
    earlier, dated, later = (
        np.sum((history.steps - flows) ** 2) for flows in (cash.if_earlier, cash.net, cash.if_later)
    )
    rows = history.side.timeline
    on_firsts = rows.times is not None and Calendar.of_history(rows).on_firsts
    if on_firsts and cash.if_later.any() and later < dated:
        return (
            "Values that are all dated on a 1st are taken as each month's last, and otherwise the "
            "flows give a false gain or loss.",
            "If they are those days' values, convert the account "
            'with to_period("D") first; if the months\', with to_period("M").',
        )
    shifted = {"earlier": (cash.if_earlier, earlier), "later": (cash.if_later, later)}
    for when, (flows, misfit) in shifted.items():
        if flows.any() and 4 * misfit < dated:
            return (
                f"The account's value moves by the amount of its flows one period {when} than they "
                "are dated, which gives a false gain or loss.",
                "Date each flow when it reached the account.",
            )
    return None


def _is_empty(balances: Floats, flows: Floats, deposits: Floats) -> Flags:
    """Flag the steps that begin with an empty account.

    An account that was emptied stays empty, despite a late dividend or some interest, until a
    deposit arrives or its balance is large again.
    """
    steps = np.arange(len(balances))
    funded = balances > _LEFTOVER * np.maximum.accumulate(balances)
    funded[1:] |= deposits[:-1] > 0
    withdrawn = -np.append(0.0, np.minimum(flows[:-1], 0.0))
    last_emptied = np.maximum.accumulate(np.where(balances <= _CRUMBS * withdrawn, steps, -1))
    return last_emptied >= np.maximum.accumulate(np.where(funded, steps, 0))


def _shares(gains: Floats, invested: Floats) -> Floats:
    """Return gains over what earned them; NaN where nothing did."""
    return np.divide(gains, invested, out=np.where(gains == 0, 0.0, np.nan), where=invested > 0)


def _warn_of_timing(
    history: History, cash: StepFlows, returns: Floats, other: str, others: Floats
) -> None:
    # A timing that would lose more than everything is impossible, so it raises no doubt.
    moves = np.where(others >= -1 - TIE, np.abs(others - returns), 0.0)
    if moves.max() > _MOST_BY_TIMING + TIE:
        row = int(np.argmax(moves))
        cure = "value the account on the date of each flow"
        if cash.on_valuation_days[row]:
            cure = 'state flows_at="end" if the money moved after that day\'s trading'
        warn(
            "timing_of_flows",
            f"The return at row {show(history.step_timeline.points[row])} depends on the timing of "
            f"its flows: it is {returns[row]:.1%}, but {others[row]:.1%} by the timing {other!r}.",
            'Pass flows_at="split" to count deposits at the start and withdrawals at the end, or '
            f"{cure}.",
        )


def _refusal(
    history: History,
    fault: str,
    step: int,
    flows: Floats,
    capital: float | None,
    misdated: tuple[str, str] | None,
) -> DataError:
    """Return the error for an impossible balance or return, with the cure that fits it."""
    owner, row = subject(history.name), show(history.step_timeline.points[step])
    if capital is not None and not flows[: step + 1].any():
        return DataError(
            f"{owner} is ruined at row {row}: its losses use up the capital of {capital:g}, so no "
            "return can follow.",
            "Pass the capital that stood behind it, or leave out to_returns and measure the P&L in "
            "money.",
        )
    cure = f"Check {'the dates and signs of' if capital is None else 'capital and'} flows."
    if flows[step]:
        cure += (
            " If deposits come before the period's trading and withdrawals after it, pass "
            'flows_at="split".'
        )
    return DataError(f"{owner} has {fault} at row {row}.", " ".join(misdated or [cure]))
