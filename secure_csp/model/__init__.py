"""Problems: parties, variables and constraints. Nothing here reads a file or knows a protocol."""
