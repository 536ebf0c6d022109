"""`secure-csp check`."""

from typing import Any

from secure_csp.cli import arguments
from secure_csp.cli.terminal import say, say_json, say_rows, show_bytes, show_count, show_some


def check(
    file: arguments.ProblemFile,
    protocol: arguments.ProtocolName = "two-server",
    settings: arguments.Settings = None,
    colors: arguments.Colors = None,
    parties: arguments.Parties = None,
    as_json: arguments.Json = False,
) -> None:
    """Validate a problem, and show what is public, who learns what, and the estimated cost."""
    from secure_csp.api.checking import preview
    from secure_csp.formats.loading import load
    from secure_csp.protocols.registry import make_terms

    terms = make_terms(load(file, colors=colors, parties=parties), *arguments.protocol_and_options(protocol, settings))
    (say_json if as_json else _show)(preview(terms))


def _show(preview: dict[str, Any]) -> None:
    options = ", ".join(f"{key}={value}" for key, value in preview["options"].items() if value is not None)
    sizes = [f"{name} ({show_count(len(domain), 'value')})" for name, domain in preview["variables"].items()]
    say(f"{preview['name'] or 'The problem'} is valid.", "", "Public:")
    say_rows(
        [
            ("protocol", preview["protocol"] + (f" ({options})" if options else "")),
            ("parties", show_some(preview["parties"])),
            ("servers", ", ".join(preview["servers"])),
            ("variables", show_some(sizes)),
            ("constraints", f"{preview['public_constraints']:,}"),
        ]
    )
    say("", "Private constraints:")
    say_rows((party, f"{count:,}") for party, count in preview["private_constraints"].items())
    say("", "Who learns which values:")
    say_rows((party, ", ".join(names) or "none") for party, names in preview["learns"].items())
    say("", f"Assumes: {preview['assumes']}", f"Reveals: {preview['reveals']}")
    if preview["warning"]:
        say(f"Warning: {preview['warning']}")
    if estimate := preview["estimate"]:
        step = f"{show_bytes(estimate['step_bytes'])} and {show_count(estimate['step_rounds'], 'round')} a step"
        say("", f"Estimated cost: about {show_bytes(estimate['setup_bytes'])} to set up, then {step}.")
        say("How many steps it takes depends on the private constraints.")
