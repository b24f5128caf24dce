"""Makes the smallest files that a format's signatures describe."""
