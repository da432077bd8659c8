"""Thin Temporal workflows that feed events to the pure core and run its effects."""
