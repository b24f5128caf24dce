"""Readers of outside data. Each turns one kind of file into statements about records."""
