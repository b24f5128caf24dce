"""Fetching the other registries: their files, and the answers of Wikidata's query service."""
