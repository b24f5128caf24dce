"""Importing publishers’ releases and people’s own files."""
