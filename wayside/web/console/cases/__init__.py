"""What is shown of a case, and the forms that report in it."""
