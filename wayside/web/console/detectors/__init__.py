"""What the detectors measure: their state, and the history of a wagon."""
