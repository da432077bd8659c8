"""The train between two reports: where it may be by now, and the orders that keep ahead of it."""
