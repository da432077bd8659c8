"""What a detector found on a train, and how it is graded."""
