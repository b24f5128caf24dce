"""The standard interfaces for programs: SRU, feeds, linked data and discovery."""
