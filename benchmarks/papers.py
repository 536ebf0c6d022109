"""The papers' experiments on the asynchronous family, and the simulator's own speed.

All figures but the last part's are counts, which repeat exactly. Messages are the algorithm's own, as in the
papers: without the detection of termination. Every message takes one cycle.
"""

import argparse
import sys
import tracemalloc
from multiprocessing import Pool
from statistics import mean

from common import judge, print_machine, print_table

import secure_csp
from secure_csp.simulator.generators import random_matching, random_problem

OVERHEAD = ("token", "begin", "halt", "end", "values")
WHOLE_QUEUE = {"batch": 10**6}


def measure(job: tuple) -> dict:
    generator, arguments, protocol, options = job
    result = secure_csp.simulate(generator(*arguments), protocol=protocol, options=options, latency=1)
    kinds = result.metrics.messages_by_kind
    letters = sum(count for kind, count in kinds.items() if kind not in OVERHEAD)
    return {
        "status": result.status,
        "checks": result.metrics.nccc,
        "messages": letters,
        "deletes": kinds.get("delete", 0),
    }


def means(generator, arguments: tuple, count: int, contenders: list[tuple[str, dict]]) -> list[dict]:
    with Pool() as pool:
        jobs = ([(generator, (*arguments, seed), *contender) for seed in range(count)] for contender in contenders)
        runs = [pool.map(measure, some, chunksize=1) for some in jobs]
    if len({tuple(run["status"] for run in some) for some in runs}) > 1:
        sys.exit(f"the algorithms disagree on {arguments}")
    return [{key: mean(run[key] for run in some) for key in ("checks", "messages", "deletes")} for some in runs]


def asc(count: int) -> None:
    def rows():
        for density in (0.4, 0.7):
            for tenths in range(1, 10):
                arguments = (15, 10, density, tenths / 10)
                slow, quick = means(
                    random_problem, arguments, count, [("abt-2phase", WHOLE_QUEUE), ("abt-asc", WHOLE_QUEUE)]
                )
                figures = (f"{run[key]:,.0f}" for key in ("checks", "messages") for run in (slow, quick))
                yield [density, tenths / 10, *figures, f"{slow['checks'] / quick['checks']:.1f}"]

    print_table(
        ["density", "tightness", "checks, 2-phase", "ASC", "messages, 2-phase", "ASC", "ratio of checks"], rows()
    )


def dynamic(count: int) -> None:
    contenders = {"`abt`": ("abt", WHOLE_QUEUE)} | {
        f"`abt-do`, {heuristic}": ("abt-do", WHOLE_QUEUE | {"heuristic": heuristic})
        for heuristic in ("nogood", "domain", "random")
    }
    for tightness in (0.4, 0.6):
        (beside,) = means(random_problem, (20, 10, 0.4, tightness), count, [contenders["`abt`"]])
        print(f"for comparison, at tightness {tightness}, abt makes {beside['checks']:,.0f} checks\n", flush=True)
    runs = means(random_problem, (20, 10, 0.4, 0.5), count, list(contenders.values()))
    print_table(
        ["20 variables, density 0.4, tightness 0.5", "checks", "messages", "ABT's checks ÷ these"],
        [
            [name, f"{run['checks']:,.0f}", f"{run['messages']:,.0f}", f"{runs[0]['checks'] / run['checks']:.1f}"]
            for name, run in zip(contenders, runs, strict=True)
        ],
    )


def matchings(count: int) -> None:
    def rows():
        for incompleteness in (0.0, 0.2, 0.5, 0.8):
            egs, fc = means(random_matching, (10, incompleteness), 2 * count, [("disegs", {}), ("disfc-pkc", {})])
            figures = (f"{egs[key]:.1f}" for key in ("messages", "deletes", "checks"))
            yield [incompleteness, *figures, f"{fc['messages']:,.0f}", f"{fc['checks']:,.0f}"]

    print_table(["incompleteness", "DisEGS messages", "deletes", "checks", "DisFC messages", "checks"], rows())


def speed(_: int) -> int:
    problem = random_problem(25, 10, 0.4, 0.45, seed=0)
    metrics = secure_csp.simulate(problem, protocol="abt-asc", options={"max_steps": 300_000}).metrics
    rate, peaks = metrics.messages / metrics.seconds, {}
    for steps in (20_000, 200_000):
        tracemalloc.start()
        taken = secure_csp.simulate(problem, protocol="abt-asc", options={"max_steps": steps}).metrics.steps
        peaks[taken] = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    print(
        f"{rate:,.0f} messages a second; peak", ", ".join(f"{size:.2f} MB in {n:,} steps" for n, size in peaks.items())
    )
    return judge(
        {"20,000 messages a second": rate >= 20_000, "flat memory": max(peaks.values()) <= 1.2 * min(peaks.values())}
    )


def main() -> int:
    parts = {part.__name__: part for part in (asc, dynamic, matchings, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--problems", type=int, default=50, help="for each point; twice as many for matchings")
    arguments = parser.parse_args()
    print_machine()
    return parts[arguments.part](arguments.problems) or 0


if __name__ == "__main__":
    sys.exit(main())
