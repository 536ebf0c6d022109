"""Two-party cryptography against semi-honest adversaries. Nothing here knows what a constraint is."""
