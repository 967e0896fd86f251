"""Drawdown measures as functions of weights, mandates, one solver, and parity."""
