"""The expression language: parse, type-check, compile to polars."""
