"""The functions behind the commands. `secure_csp` itself exports those that are public."""
