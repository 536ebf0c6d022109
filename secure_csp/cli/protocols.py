"""`secure-csp protocols`."""

from typing import Any

from secure_csp.cli import arguments
from secure_csp.cli.terminal import say, say_json, say_rows

_FACTS = ("solves", "assumes", "reveals")


def protocols(as_json: arguments.Json = False) -> None:
    """List each protocol with its options, and what it solves, assumes and reveals."""
    from secure_csp.protocols.registry import PROTOCOLS

    described: list[dict[str, Any]] = [
        {fact: getattr(protocol, fact) for fact in ("name", "summary", *_FACTS)}
        | {
            "options": {
                option.name: {"default": option.default, "accepts": option.accepts, "meaning": option.meaning}
                for option in protocol.options
            }
        }
        for protocol in PROTOCOLS.values()
    ]
    if as_json:
        say_json({"protocols": described})
        return
    for protocol in described:
        say(f"{protocol['name']}: {protocol['summary']}")
        rows = [(fact, protocol[fact]) for fact in _FACTS]
        for name, option in protocol["options"].items():
            default = "" if option["default"] is None else f" Default: {option['default']}."
            rows.append((f"--set {name}=", f"{option['meaning']} Takes {option['accepts']}.{default}"))
        say_rows(rows)
        say("")
