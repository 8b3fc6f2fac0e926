"""The functions that `indexsmith` exports."""
