"""Plausibility checks on market data."""
