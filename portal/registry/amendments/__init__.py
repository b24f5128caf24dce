"""Other nodes' amendments: showing them, accepting them, and the rules that accept them."""
