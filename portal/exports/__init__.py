"""Writes reports and other outside formats. Long output is yielded piece by piece."""
