"""Reading a record: its content, its history and what is linked to it."""
