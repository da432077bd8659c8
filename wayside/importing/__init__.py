"""`wayside import`: from an export's rows, to passages, to closed cases in the register."""
