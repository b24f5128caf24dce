"""Searching and listing records."""
