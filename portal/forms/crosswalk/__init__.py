"""The forms about what other registries say."""
