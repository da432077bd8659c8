"""Site, line and network files: their models, checks and loading."""
