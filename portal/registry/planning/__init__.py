"""Preservation planning: risk, pathways and the profile of an archive’s holdings."""
