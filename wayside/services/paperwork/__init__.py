"""Documents and shift handovers."""
