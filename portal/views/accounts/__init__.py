"""People’s accounts: signing in, passwords, API tokens and what they follow."""
