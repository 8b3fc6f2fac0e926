"""The ledger of published levels."""
