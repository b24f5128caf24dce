"""Accounts, passwords, sessions, API tokens and SAML."""
