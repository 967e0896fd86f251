"""Contributions, allocation and walk-forward."""
