"""Answers from people who are not at a console: links, replies and photos."""
