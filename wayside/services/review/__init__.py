"""Signing: a reviewer's sign-off, and the journal's checkpoints."""
