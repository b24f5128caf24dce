"""E-mail that the node sends."""
