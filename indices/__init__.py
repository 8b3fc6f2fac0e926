"""The shipped index definitions."""
