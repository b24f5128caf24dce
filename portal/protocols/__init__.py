"""The XML protocols, without HTTP: OAI-PMH, SRU and the general registry's services."""
