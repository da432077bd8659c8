"""Looking things up: search, a wagon's history, books and papers."""
