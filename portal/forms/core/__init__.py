"""The base form, and the fields and validators that every feature’s forms share."""
