"""JSON Schemas of the definition format."""
