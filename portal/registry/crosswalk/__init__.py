"""Linking other registries' entries to formats, and looking things up in all of them."""
