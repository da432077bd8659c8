"""Looking things up: search, books and papers."""
