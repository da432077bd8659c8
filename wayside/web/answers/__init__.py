"""The pages that a message links to. They need no account."""
