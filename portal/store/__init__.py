"""The signed, append-only version log, and the tables derived from it."""
