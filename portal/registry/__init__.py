"""The use cases. Pages and commands call these, and nothing below them."""
