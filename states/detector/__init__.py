"""The cases about a detector and what it has seen: outages, faults and advisories."""
