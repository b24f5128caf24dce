"""The home page, the fixed pages and monitoring."""
