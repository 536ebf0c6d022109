"""Running protocols in one process, and making problems to run them on."""
