"""The background jobs: their one shape (`job.py`), and the list of them (`schedule.py`)."""
