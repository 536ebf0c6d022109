"""The command line, a file per command. Commands import their work when run, so that `--help` is quick."""
