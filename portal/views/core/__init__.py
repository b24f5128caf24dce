"""What every feature needs. It has no blueprint but that of the static files."""
