"""Reading a detector's transmission."""
