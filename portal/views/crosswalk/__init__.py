"""The pages of what other registries say."""
