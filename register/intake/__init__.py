"""What detectors and traffic systems sent."""
