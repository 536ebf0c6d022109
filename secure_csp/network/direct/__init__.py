"""Connections straight from host to host: a Noise channel on TCP."""
