"""Daily levels: valuation, events, formulas and hedging."""
