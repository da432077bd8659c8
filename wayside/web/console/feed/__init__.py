"""Following the journal, so that every console shows what changed."""
