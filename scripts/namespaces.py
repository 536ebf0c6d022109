"""Five parties on five hosts: network namespaces on a bridge that leads nowhere else.

Runs once with a party that can only dial out, and once with a partition in mid-search, and searches a packet
capture for the names and values. Needs Linux, root, iproute2, nftables and tcpdump. It cleans up after itself.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

COMMAND = [sys.executable, "-m", "secure_csp"]
PARTIES = ("cardio", "ortho", "lab", "ward", "pharmacy")
ADDRESS = {party: f"10.77.0.{number}" for number, party in enumerate(PARTIES, start=1)}
FIREWALLED, PORT, TIMEOUT = "lab", 7401, 5
SWITCH = "switch"

# Long words, so that ciphertext cannot contain them by chance.
VARIABLES = """\
variables:
  bypass_day: {domain: [monday_am, tuesday_am, wednesday_am], owner: cardio, reveal_to: [ward]}
  hip_surgery: {domain: [monday_am, tuesday_am, wednesday_am], owner: ortho, reveal_to: [lab]}
  lab_staffing: {domain: [skeleton, ordinary], owner: lab}
constraints:
  - require: bypass_day != hip_surgery
"""
WORDS = ("bypass_day", "hip_surgery", "lab_staffing", "monday_am", "tuesday_am", "wednesday_am", "skeleton", "ordinary")
INPUTS = {
    "cardio": "[{scope: [bypass_day], forbid: [monday_am]}]",
    "ortho": "[{scope: [hip_surgery, lab_staffing], allow: [[tuesday_am, skeleton], [wednesday_am, ordinary]]}]",
    "lab": "[{scope: [lab_staffing], allow: [ordinary]}]",
}
EXPECTED = {
    "cardio": {"bypass_day": "tuesday_am"},
    "ortho": {"hip_surgery": "wednesday_am"},
    "lab": {"hip_surgery": "wednesday_am", "lab_staffing": "ordinary"},
    "ward": {"bypass_day": "tuesday_am"},
    "pharmacy": {},
}
CANARY = "sent_in_the_clear"


def inside(host: str, *command: str) -> list[str]:
    return ["ip", "netns", "exec", namespace(host), *command]


def namespace(host: str) -> str:
    return f"secure-csp-{os.getpid()}-{host}"


def ip(host: str, words: str) -> None:
    subprocess.run(["ip", "-n", namespace(host), *words.split()], check=True)


def start(stack: ExitStack, command: list[str]) -> subprocess.Popen[str]:
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
    stack.callback(process.kill)
    return process


def expect(holds: bool, claim: str) -> None:
    print(f"{'ok' if holds else 'FAILED'}: {claim}", flush=True)
    if not holds:
        sys.exit(1)


def build_network(stack: ExitStack) -> None:
    for host in (SWITCH, *PARTIES):
        subprocess.run(["ip", "netns", "add", namespace(host)], check=True)
        stack.callback(subprocess.run, ["ip", "netns", "delete", namespace(host)])
    ip(SWITCH, "link add name hub up type bridge")
    for party in PARTIES:
        ip(SWITCH, f"link add name to-{party} up master hub type veth peer name eth0 netns {namespace(party)}")
        ip(party, f"address add {ADDRESS[party]}/24 dev eth0")
        ip(party, "link set eth0 up")
    rule = "table inet wall { chain in { type filter hook input priority 0; tcp flags & (syn | ack) == syn drop; }; }"
    subprocess.run(inside(FIREWALLED, "nft", rule), check=True)


def can_be_dialled(stack: ExitStack, party: str) -> bool:
    """If so, this also sends the canary, which shows that the capture would see clear text."""
    listen = f"import socket; s = socket.create_server(('', {PORT + 1})); print(flush=True); s.accept()[0].recv(99)"
    start(stack, inside(party, sys.executable, "-c", listen)).stdout.readline()
    dial = f"import socket; socket.create_connection(('{ADDRESS[party]}', {PORT + 1}), 2).send(b'{CANARY}')"
    return subprocess.run(inside("cardio", sys.executable, "-c", dial), capture_output=True).returncode == 0


def write_files(folder: Path) -> None:
    roster = "servers: [cardio, ortho]\nparties:\n"
    for party in PARTIES:
        key = json.loads(subprocess.check_output([*COMMAND, "keygen", party, "--out", folder, "--json"]))["key"]
        address = f', address: "{ADDRESS[party]}:{PORT}"' if party in PARTIES[:2] else ""
        roster += f'  {party}: {{key: "{key}"{address}}}\n'
        (folder / f"{party}.yaml").write_text(f"constraints: {INPUTS.get(party, '[]')}\n")
    (folder / "short.yaml").write_text(roster + VARIABLES)
    (folder / "long.yaml").write_text(roster + VARIABLES + "options: {steps: 200000}\n")


def start_parties(stack: ExitStack, agreement: Path) -> dict[str, subprocess.Popen[str]]:
    def command(party: str) -> list[str]:
        files = ["--key", f"{agreement.parent / party}.key", "--input", f"{agreement.parent / party}.yaml"]
        return inside(party, *COMMAND, "party", str(agreement), *files, "--timeout", str(TIMEOUT), "--json")

    return {party: start(stack, command(party)) for party in PARTIES}


def run_whole(stack: ExitStack, folder: Path) -> None:
    for party, process in start_parties(stack, folder / "short.yaml").items():
        output, errors = process.communicate(timeout=60)
        learnt = json.loads(output)["assignment"] if process.returncode == 0 else errors
        expect(learnt == EXPECTED[party], f"{party} learnt {learnt}")


def run_partitioned(stack: ExitStack, folder: Path, victim: str) -> None:
    parties = start_parties(stack, folder / "long.yaml")
    expect(any(line.startswith("search") for line in parties["cardio"].stderr), "a long search is under way")
    ip(SWITCH, f"link set to-{victim} nomaster")  # packets vanish; nobody's own link goes down
    cut_at = time.monotonic()
    for party, process in parties.items():
        output, errors = process.communicate(timeout=TIMEOUT + 10)
        verdict = errors.splitlines()[-1]
        is_clean = (process.returncode, output) == (5, "") and (party == victim or f"Aborted: {victim} " in verdict)
        expect(
            is_clean, f"{party} exited with {process.returncode} within {time.monotonic() - cut_at:.1f} s: {verdict}"
        )
    ip(SWITCH, f"link set to-{victim} master hub")


def main() -> None:
    if os.geteuid() != 0 or not all(map(shutil.which, ("ip", "nft", "tcpdump"))):
        sys.exit("This needs root, and the programs ip, nft and tcpdump.")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        build_network(stack)
        write_files(folder)
        capture = folder / "capture.pcap"
        options = ["-n", "-Z", "root", "--immediate-mode", "-B", "65536", "-i", "hub", "-w", str(capture)]
        tcpdump = start(stack, inside(SWITCH, "tcpdump", *options))
        expect(any("listening on" in line for line in tcpdump.stderr), "the capture has started")
        expect(can_be_dialled(stack, "ward"), "ward can be dialled")
        expect(not can_be_dialled(stack, FIREWALLED), f"{FIREWALLED} cannot be dialled")
        run_whole(stack, folder)
        for victim in ("ortho", FIREWALLED):
            run_partitioned(stack, folder, victim)

        tcpdump.terminate()
        dropped = next(line for line in tcpdump.communicate()[1].splitlines() if "dropped by kernel" in line)
        packets = capture.read_bytes()
        expect(CANARY.encode() in packets, f"the capture ({len(packets):,} bytes, {dropped}) holds the canary")
        expect(not any(word.encode() in packets for word in WORDS), "it holds no variable's name or value")


if __name__ == "__main__":
    main()
