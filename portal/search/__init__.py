"""The query tree, its parsers, and the back ends that answer it."""
