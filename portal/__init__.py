"""GDFR Portal: one node of the Global Digital Format Registry."""

__version__ = "0.1.0"
