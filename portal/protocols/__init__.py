"""The XML protocols: OAI-PMH, SRU and the general registry's services. None knows of HTTP."""
