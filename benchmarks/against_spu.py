"""A step of `secure-local-search` beside one in SecretFlow's SPU under SEMI2K, on the seven workloads."""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

from common import judge, print_machine, print_table
from workloads import WORKLOADS, make

import secure_csp
from secure_csp.protocols.registry import make_terms
from secure_csp.protocols.secure.local_search.plan import SearchPlan

NAME = "secure-local-search"


def seconds_in_spu(python: str, problem: secure_csp.Problem) -> float:
    plan = SearchPlan.of(make_terms(problem, NAME, {}).problem)
    differences = 0 if plan.room.reach is None else 2 * plan.room.reach + 1
    sizes = [plan.variables, int(plan.cells.sizes.max()), differences, plan.counts, plan.sums]
    command = [python, str(Path(__file__).with_name("spu_step.py"))]
    return float(
        subprocess.run(command, input=json.dumps(sizes), capture_output=True, text=True, check=True).stdout.split()[-1]
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="an interpreter that has spu==0.9.5")
    parser.add_argument("--steps", type=int, default=1000, help="of ours, over which making the tapes is spread")
    given, ratios = parser.parse_args(), []
    print_machine()

    def row(name: str) -> list[str]:
        problem = make(name)
        ours = (
            secure_csp.solve(problem, protocol=NAME, options={"steps": given.steps}).metrics.search_seconds
            / given.steps
        )
        ratios.append((theirs := seconds_in_spu(given.python, problem)) / ours)
        return [name, f"{1000 * ours:.1f}", f"{1000 * theirs:.0f}", f"{ratios[-1]:.1f}"]

    print_table(["", "Our ms a step", "SPU's", "Ratio"], map(row, WORKLOADS))
    print(f"\nGeometric mean: {geometric_mean(ratios):.1f}")
    return judge({f"{times} times as fast": geometric_mean(ratios) >= times for times in (10, 30)})


if __name__ == "__main__":
    sys.exit(main())
