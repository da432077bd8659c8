"""Alarms from the files that a detector drops into a folder."""
