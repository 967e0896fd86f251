"""Timing side by side, memory in a new process, and the lines of the report."""

from __future__ import annotations

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

Work = Callable[[], object]


@dataclass(frozen=True)
class Row:
    """A line of the table. `target` is a budget, which is printed only if it is not `met`."""

    work: str
    beside: str
    measured: str
    result: str
    target: str = ""
    met: bool = True

    def __str__(self) -> str:
        return f"| {self.work} | {self.beside} | {self.measured} | {self.result} |"


HEADER = "| work | beside | ours; theirs | result |\n| --- | --- | --- | --- |"


def race(*works: Work, rounds: int = 7) -> list[float]:
    """Return the best time of each, warm. They take turns, so that both meet the same noise."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for number, work in enumerate(works):
            turn_ends = time.perf_counter() + 0.1
            while (start := time.perf_counter()) < turn_ends:
                work()
                best[number] = min(best[number], time.perf_counter() - start)
    return best


def spell(*times: float) -> str:
    return "; ".join(f"{each:.3g} s" if each >= 1 else f"{1000 * each:.3g} ms" for each in times)


def faster(work: str, beside: str, ours: float, theirs: float, least: float = 0) -> Row:
    ratio = theirs / ours
    result = f"{ratio:,.0f}x faster" if ratio >= 10 else f"{ratio:.1f}x faster"
    result = result if ratio >= 1 else f"{1 / ratio:.1f}x slower"
    return Row(
        work, beside, spell(ours, theirs), result, f"{least:g}x" if least else "", ratio >= least
    )


def within(work: str, beside: str, ours: float, theirs: float, most: float) -> Row:
    ratio = ours / theirs
    result = f"{ratio:.2f}x its time"
    return Row(work, beside, spell(ours, theirs), result, f"within {most:g}x", ratio <= most)


def allocated(work: Work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def python(code: str) -> str:
    folder = Path(__file__).parent
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, text=True)


def peak_memory(work: str, code: str, most: int) -> Row:
    """Return the peak resident memory of a new process, imports included. It needs Linux."""
    if not Path("/proc/self/status").exists():
        return Row(work, "", "", "not measured on this system")
    status = python(f"{code}\nprint(open('/proc/self/status').read())")
    megabytes = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return Row(work, "", "", f"{megabytes:.0f} MB at most", f"under {most} MB", megabytes < most)
