"""Reads identification tools' reports as a stream, so that their size hardly matters."""

from portal.sources.holdings.dispatch import read_report

__all__ = ["read_report"]
