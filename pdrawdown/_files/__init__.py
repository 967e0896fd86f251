"""A file in, a DataFrame out."""

from .reader import read

__all__ = ["read"]
