"""The review queue and the period reports."""
