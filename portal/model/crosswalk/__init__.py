"""The other registries, and how their entries are linked to formats."""
