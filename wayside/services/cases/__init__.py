"""Reading cases and taking reports."""
