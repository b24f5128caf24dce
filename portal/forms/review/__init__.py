"""Changes that wait for someone’s decision."""
