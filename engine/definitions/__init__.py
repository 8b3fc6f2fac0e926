"""From YAML files to resolved, dated index definitions."""
