"""Reading a detector's message."""
