"""The case of one alarm, from detection to release."""
