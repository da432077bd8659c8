"""What is wrong with the server or its set-up."""
