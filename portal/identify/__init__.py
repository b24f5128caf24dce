"""Telling what a file is from the signatures of formats."""
