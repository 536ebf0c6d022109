"""One search step, ours against the same search written in MPyC, in alternating runs. Needs the `bench` extra."""

import argparse
import re
import subprocess
import sys
from pathlib import Path
from statistics import median

from common import judge, print_machine, print_table, standard_problem

import secure_csp


def mpyc_milliseconds(script: Path) -> float:
    command = [sys.executable, script.name, "-M3", "--no-log", "15", "10", "0.4", "0.55", "0", "40"]
    output = subprocess.run(command, cwd=script.parent, capture_output=True, text=True, timeout=300, check=True).stdout
    return float(re.findall(r"([0-9.]+) ms a step", output)[0])


def our_milliseconds() -> float:
    metrics = secure_csp.solve(standard_problem(0), options={"steps": 500}).metrics
    return 1e3 * metrics.search_seconds / metrics.steps


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).resolve().parents[2] / "shared" / "speed" / "mpyc_baseline.py"
    parser.add_argument("script", nargs="?", type=Path, default=default, help="the MPyC baseline")
    parser.add_argument("--runs", type=int, default=9)
    arguments = parser.parse_args()
    if not arguments.script.is_file():
        parser.error(f"{arguments.script} is missing: give the path of the MPyC baseline")

    print_machine()
    theirs, ours = zip(
        *((mpyc_milliseconds(arguments.script), our_milliseconds()) for _ in range(arguments.runs)), strict=True
    )
    print_table(
        ["", f"ms a step, median of {arguments.runs}", "range"],
        [
            [name, f"{median(times):.1f}", f"{min(times):.1f} to {max(times):.1f}"]
            for name, times in (("MPyC, 3 parties, unencrypted links", theirs), ("`two-server`, over CURVE", ours))
        ],
    )
    ratio = median(theirs) / median(ours)
    return judge({f"at least 20 times faster (measured: {ratio:.0f})": ratio >= 20})


if __name__ == "__main__":
    sys.exit(main())
