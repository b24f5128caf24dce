"""Readers of the other registries: their media types, languages, tools and conversions."""
