"""Linked data: records as RDF, and SPARQL over the public ones."""
