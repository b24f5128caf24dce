"""Withdrawing, closing and redacting whatever the node serves."""
