"""Preservation planning: risk, pathways, policies and the profile of one's own holdings."""
