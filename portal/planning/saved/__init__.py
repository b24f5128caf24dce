"""What is kept of a risk profile, what the registry has since changed for it, and comparisons."""
