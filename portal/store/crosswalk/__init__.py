"""Keeping formats' crosswalks, which `registry.crosswalk` derives."""
