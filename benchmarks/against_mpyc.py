"""The search against the same search written in MPyC. Needs the `bench` extra, and takes about three minutes.

The reference is MPyC's time for a step, measured before, between and after our runs, times the steps that plain forward
checking takes on the same problems.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from statistics import mean, median

from common import judge, print_machine, print_table
from forward_checking import conflicts_of, search

import secure_csp
from secure_csp.model.problem import with_outside_helper
from secure_csp.simulator.generators import random_problem

BASELINE = Path(__file__).with_name("mpyc_baseline.py")
CLASSES = [(15, 10, 0.4, 0.55), (30, 10, 0.3, 0.4)]
"""Variables, values, density and tightness."""
SEEDS = 10


def mpyc_seconds(shape: tuple) -> float:
    command = [sys.executable, BASELINE, *map(str, shape), "0", str(450 // shape[0]), "-M3", "--no-log"]
    return float(subprocess.run(command, stdout=subprocess.PIPE, timeout=300, check=True).stdout)


def measure(shape: tuple, runs: int) -> list[tuple[list[str], float]]:
    """A row without a helper, and one with."""
    their_times, their_steps, ours = [], [], {False: [], True: []}
    for seed in range(SEEDS):
        while len(their_times) < 1 + seed * (runs - 1) // (SEEDS - 1):
            their_times.append(mpyc_seconds(shape))
        problem = random_problem(*shape, seed)
        states = list(search(conflicts_of(problem)))
        their_steps.append(len(states))
        for is_helped, metrics in ours.items():
            result = secure_csp.solve(with_outside_helper(problem) if is_helped else problem, protocol="two-server")
            if (result.status == "solved") != states[-1].any():
                sys.exit(f"seed {seed}: the answer is wrong")
            metrics.append(result.metrics)
    reference, rows = median(their_times) * mean(their_steps), []
    for is_helped, metrics in ours.items():
        steps, seconds = mean(run.steps for run in metrics), mean(run.search_seconds for run in metrics)
        row = [
            f"{shape[0]}\N{MULTIPLICATION SIGN}{shape[1]}" + ", with a helper" * is_helped,
            f"{mean(their_steps):,.0f} steps of {1e3 * median(their_times):.0f} ms: {reference:.1f} s",
            f"{steps:,.0f} steps of {1e3 * seconds / steps:.2f} ms: {seconds:.2f} s",
            f"{reference / seconds:.0f}",
        ]
        rows.append((row, reference / seconds))
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="of MPyC on each class, of which the median counts")
    parser.add_argument("--quick", action="store_true", help="only the smaller class")
    arguments = parser.parse_args()

    print_machine()
    classes = CLASSES[:1] if arguments.quick else CLASSES
    rows, ratios = zip(*(row for shape in classes for row in measure(shape, arguments.runs)), strict=True)
    print_table([f"Mean of {SEEDS} seeds", "MPyC, 3 parties, unencrypted", "`two-server`", "times faster"], rows)
    return judge({"100 times faster": min(ratios[0::2]) >= 100, "150 times with a helper": min(ratios[1::2]) >= 150})


if __name__ == "__main__":
    sys.exit(main())
