"""Changing records: forms, merging, amendments, vetting and deposits."""
