"""Peers, namespaces, keys and quarantine."""
