"""The period report: its data, its sign-off, and the signed ZIP file with its PDF."""
