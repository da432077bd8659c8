"""What an installation is set up with: channels, contacts and rule files."""
