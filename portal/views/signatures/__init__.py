"""Identifying files, writing signatures, and the signature files for DROID."""
