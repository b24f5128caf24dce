"""What other registries suggest for a file that no signature identifies."""
