"""A branch line as a kind of case that never closes."""
