"""Readers of PRONOM’s own files."""
