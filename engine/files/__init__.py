"""Writing results: whole files or none, with text kept as text."""
