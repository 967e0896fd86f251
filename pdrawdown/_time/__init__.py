"""Dates, frequencies, spans, windows, and one calendar placed on another."""
