"""The `gdfr` command."""
