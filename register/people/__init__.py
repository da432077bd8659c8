"""What people away from a console answer by, and what they send."""
