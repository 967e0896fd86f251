"""A file in, a DataFrame out."""

from .prices import read_prices
from .reader import read

__all__ = ["read", "read_prices"]
