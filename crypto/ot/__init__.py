"""Oblivious transfer: a few from public-key operations, then any number from AES."""
