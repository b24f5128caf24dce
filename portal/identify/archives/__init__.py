"""Looks inside archives. Each kind has a reader, which yields `Member`s and unpacks nothing."""
