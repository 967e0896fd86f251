"""A year and a number, which only the whole column explains: 1871.1, 1871.01, 1992:1."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Ints


def first_months(years: Ints, mark: str, digits: Sequence[str]) -> tuple[Ints, str] | None:
    """Return each row's first month, and "M" or "Q"; None if the rows do not show which.

    `mark` is what stands between the year and the `digits`.
    """
    numbers = np.array([int(each) for each in digits])
    padded = any(each.startswith("0") for each in digits)
    if (mark == ":" or not padded) and _are_quarters(years, numbers):
        return 3 * numbers - 2, "Q"
    if mark in "-/":
        return numbers, "M"
    if mark == ":":
        return (numbers, "M") if numbers.max() > 4 else None
    if numbers.min() < 1 or numbers.max() > 12 or max(map(len, digits)) > 2:
        return None  # Fractions of a year.
    ones = np.array([each == "1" for each in digits])
    if padded:  # As a number, 1871.10 has lost its last zero.
        unpadded = any(len(each) == 1 and each != "1" for each in digits)
        return None if unpadded else (np.where(ones, 10, numbers), "M")
    if not ones.any() and numbers.min() >= 10:
        return numbers, "M"
    if "10" not in digits:  # Both January and October are then 1, and their neighbours tell.
        beside = [np.r_[0, numbers[:-1]], np.r_[numbers[1:], 0]]
        numbers = np.where(ones & np.isin(beside, (9, 11)).any(axis=0), 10, numbers)
    steps = set(np.diff(12 * years + numbers).tolist()) - {0}
    # Prices such as 1850.5 look the same, but do not count up.
    return (numbers, "M") if numbers.max() > 10 and steps in ({1}, {-1}) else None


def _are_quarters(years: Ints, numbers: Ints) -> bool:
    """Tell whether the numbers run to 4, and then start again with the next year."""
    turns = (np.abs(np.diff(4 * years + numbers)) == 1) & (np.diff(years) != 0)
    return bool(numbers.min() == 1 and numbers.max() == 4 and turns.any())
