"""Storing, changing and finding cases."""
