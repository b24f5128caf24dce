"""GDFR Portal: one node of the Global Digital Format Registry."""

__version__ = "1.1.0"
