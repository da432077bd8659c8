"""The administrator's pages: set-up and rules."""
