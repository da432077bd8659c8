"""One train under review: who knew what, and its pictures."""
