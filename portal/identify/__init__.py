"""Identifies the format of a file by the signatures in the registry."""
