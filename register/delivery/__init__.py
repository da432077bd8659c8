"""What waits to leave the register: orders, messages and notes for the workflows."""
