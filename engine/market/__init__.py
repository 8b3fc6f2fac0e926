"""Market data: table schemas, readers and as-of views."""
