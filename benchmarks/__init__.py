"""Measures the product from outside. docs/performance.md has the method and the figures."""
