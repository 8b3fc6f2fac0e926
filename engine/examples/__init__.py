"""Examples in YAML: these bonds, this month, in or out and by which rule."""
