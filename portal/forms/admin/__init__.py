"""The node’s settings: local policy, accounts, identity providers and the log."""
