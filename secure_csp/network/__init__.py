"""The network runner. Every link is encrypted and authenticated both ways; there is no other mode."""
