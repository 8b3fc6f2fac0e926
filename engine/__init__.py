"""A declarative bond index engine."""
