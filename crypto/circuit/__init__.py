"""Circuits over bit arrays, written once for every engine: trace, schedule, run."""
