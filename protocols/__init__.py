"""The protocols, as parties that do no I/O. `registry` lists them."""
