"""`node-group` and `hybrid` against `two-server`: `time` as real processes, or `traffic` in the simulator."""

import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from statistics import mean
from typing import NamedTuple

from common import judge, print_machine, print_table

import secure_csp
from secure_csp.protocols.registry import make_party, make_terms
from secure_csp.simulator import runtime
from secure_csp.simulator.generators import random_problem

CHOICES = {
    "`two-server`": ("two-server", {}),
    "`node-group`": ("node-group", {}),
    "`routing=bus`": ("node-group", {"routing": "bus"}),
    "`hybrid`": ("hybrid", {}),
    "`threshold=paper`": ("hybrid", {"threshold": "paper"}),
}
WORKLOADS = {  # variables (None for one per party), values, density, tightness
    "Loose": (None, 10, 0.4, 0.3),
    "Tight": (8, 6, 0.5, 0.6),
    "Large domains": (4, 100, 0.5, 0.3),
}
PARTIES = (4, 8, 12, 16, 20)
TRAFFIC_SEEDS = range(3)
MAX_STEPS = 300


class Traffic(NamedTuple):
    total: float
    busiest: float
    gave_up: bool


def measure_time() -> int:
    names = [name for name in CHOICES if name != "`threshold=paper`"]
    runs, walls = {name: [] for name in names}, {name: [] for name in names}
    for seed in range(10):
        problem = random_problem(15, 10, density=0.4, tightness=0.3, seed=seed)
        expected = secure_csp.solve(problem, protocol="central").status
        for name in names:
            protocol, options = CHOICES[name]
            started = time.perf_counter()
            result = secure_csp.solve(problem, protocol=protocol, options=options)
            walls[name].append(time.perf_counter() - started)
            runs[name].append(result.metrics)
            if result.status != expected:
                sys.exit(f"seed {seed}: {name} and central disagree")

    def average(name: str, figure: str) -> float:
        return mean(getattr(run, figure) for run in runs[name])

    print_table(
        ["Mean of 10 seeds", "steps", "rounds", "MB", "run, s", "whole call, s", "switched"],
        (
            [
                name,
                *(f"{average(name, figure):.0f}" for figure in ("steps", "rounds")),
                f"{average(name, 'bytes') / 1e6:.1f}",
                f"{average(name, 'seconds'):.2f}",
                f"{mean(walls[name]):.2f}",
                sum(run.details["switched"] for run in runs[name]) if name == "`hybrid`" else "",
            ]
            for name in names
        ),
    )
    run = average("`node-group`", "seconds") / average("`two-server`", "seconds")
    call = mean(walls["`node-group`"]) / mean(walls["`two-server`"])
    return judge({f"within 20 times two-server: {run:.1f} for the run, {call:.1f} for the call": max(run, call) <= 20})


def count_traffic(workload: str, parties: int, name: str) -> Traffic:
    """Means over the seeds, in MB. A party's traffic is what it sends and receives."""
    (variables, *shape), (protocol, options), runs = WORKLOADS[workload], CHOICES[name], []
    for seed in TRAFFIC_SEEDS:
        problem = random_problem(variables or parties, *shape, seed, parties)
        terms = make_terms(problem, protocol, options | {"max_steps": MAX_STEPS})
        actors = runtime.run({party: make_party(terms, party) for party in problem.parties}).values()
        loads = [(actor.tally.bytes_sent + actor.tally.bytes_received) / 1e6 for actor in actors]
        runs.append(Traffic(sum(loads) / 2, max(loads), any(actor.result.status == "unknown" for actor in actors)))
    totals, busiest, gave_up = zip(*runs, strict=True)
    return Traffic(mean(totals), mean(busiest), any(gave_up))


def traffic_rows(pool: ProcessPoolExecutor, workload: str) -> Iterator[list[object]]:
    pending = {
        parties: [pool.submit(count_traffic, workload, parties, name) for name in CHOICES] for parties in PARTIES
    }
    for parties, futures in pending.items():
        row = [future.result() for future in futures]
        least_total, least_busy = min(cell.total for cell in row), min(cell.busiest for cell in row)
        cells = (
            f"{show(cell.total, least_total)} / {show(cell.busiest, least_busy)}{' +' * cell.gave_up}" for cell in row
        )
        yield [parties, *cells]


def show(megabytes: float, least: float) -> str:
    return f"**{megabytes:.2f}**" if megabytes == least else f"{megabytes:.2f}"


def measure_traffic() -> int:
    print(f"MB in total / for the busiest party. The least is bold; + marks a run cut off at {MAX_STEPS} steps.")
    with ProcessPoolExecutor() as pool:
        for workload in WORKLOADS:
            print(f"\n{workload}\n")
            print_table(["Parties", *CHOICES], traffic_rows(pool, workload))
    return 0


if __name__ == "__main__":
    parts = {"time": measure_time, "traffic": measure_traffic}
    if len(sys.argv) != 2 or sys.argv[1] not in parts:
        sys.exit(f"usage: {sys.argv[0]} {' | '.join(parts)}")
    print_machine()
    sys.exit(parts[sys.argv[1]]())
