"""Reading records with their amendments, and storing decisions on other nodes'."""
