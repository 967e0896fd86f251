"""Joint paths beside numpy's drawing as many normals."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness import Row, allocated, race, within

import pdrawdown

PATHS, STEPS = 4_000, 125


def joint_paths() -> Iterator[Row]:
    from skfolio.datasets import load_sp500_dataset

    stocks = pdrawdown.dd(load_sp500_dataset(), kind="prices").to_returns().dropna()
    cells = stocks.shape[1] * PATHS * STEPS

    def ours() -> object:
        return stocks.dd.scenarios(STEPS, n_paths=PATHS, seed=0)

    def normals() -> object:
        return np.random.default_rng(0).standard_normal(cells)

    work = f"`scenarios`, {stocks.shape[1]} stocks x {PATHS:,} paths x {STEPS}"
    yield within(f"{work}, fits included", "numpy's normal draws", *race(ours, normals), 1.5)
    ratio = allocated(ours) / (8 * cells)
    yield Row(
        f"{work}, memory", "the paths", "", f"{ratio:.2f}x their size", "within 2x", ratio <= 2
    )


if __name__ == "__main__":
    print(*joint_paths(), sep="\n")
