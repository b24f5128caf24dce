"""Keeping what is derived from the records until a change touches it."""
