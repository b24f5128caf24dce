"""What is appended to the log, and inserting it quickly."""
