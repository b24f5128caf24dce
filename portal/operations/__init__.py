"""Keeping a node running: backups, restoring, and its logs."""
