"""The program: command line, settings, HTTP API, console and compliance review."""

__version__ = "2.0.0"
