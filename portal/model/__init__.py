"""Record types and their rules. Nothing here does I/O."""
