"""The program: command line, settings, HTTP API, console and compliance review."""
