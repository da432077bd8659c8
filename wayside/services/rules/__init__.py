"""The rules in force, and changing them while the server runs."""
