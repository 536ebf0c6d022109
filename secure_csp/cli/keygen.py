"""`secure-csp keygen`."""

from typing import Annotated

import typer

from secure_csp.cli import arguments
from secure_csp.cli.terminal import say, say_json, say_rows


def keygen(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Your party's name.")],
    out: Annotated[str, typer.Option(metavar="DIR", help="The folder for NAME.key.")] = ".",
    as_json: arguments.Json = False,
) -> None:
    """Make your party's secret key, and show the public key for the agreement."""
    from secure_csp.api import preparing

    made = preparing.keygen(name, out)
    if as_json:
        say_json({"name": made.name, "key": made.key, "fingerprint": made.fingerprint})
        return
    say(f"Wrote the secret key to {made.path}. It stays on this machine. Give the others:")
    say_rows([("public key", made.key), ("fingerprint", made.fingerprint)])
