"""Reading quickly, and knowing what has been read."""
