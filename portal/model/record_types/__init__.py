"""The fields of each built-in kind of record, as Pydantic models."""
