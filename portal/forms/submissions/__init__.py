"""The general registry: entries, classifications, packages and submitters."""
