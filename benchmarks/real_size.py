"""`secure-local-search` on the seven workloads: quality against time beside CP-SAT, and what `check` foretold."""

import argparse
import sys

from common import judge, print_machine, print_table
from workloads import WORKLOADS, make

import secure_csp
from secure_csp.protocols.registry import estimate, make_terms

NAME = "secure-local-search"


def gap(result: secure_csp.Result, best: secure_csp.Result) -> float | None:
    """Above the best cost known, as a share of it. None without a solution."""
    return None if result.assignment is None else (result.cost or 1) / (best.cost or 1) - 1


def shown(result: secure_csp.Result, best: secure_csp.Result) -> str:
    if result.assignment is None:
        return "none"
    return f"found in {result.metrics.steps} steps" if result.cost is None else f"{gap(result, best):+.1%}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(WORKLOADS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scale", type=int, default=1)
    parser.add_argument("--limits", type=float, nargs="+", default=[2, 60], help="in seconds; a run for each")
    parser.add_argument("--latency", type=float, help="simulate a link of 100 Mbit/s with so many ms one way")
    given, gaps, rounds, foretold = parser.parse_args(), {}, [], []
    print_machine()

    def run(problem: secure_csp.Problem, seconds: float) -> secure_csp.Result:
        if given.latency is None:
            return secure_csp.solve(problem, protocol=NAME, time_limit=seconds)
        link = {"latency": given.latency, "bandwidth": 100}
        return secure_csp.simulate(problem, protocol=NAME, options={"seconds": seconds}, **link)

    def row(name: str) -> list[object]:
        problem = make(name, given.seed, given.scale)
        best, runs = secure_csp.solve(problem, protocol="central"), [run(problem, limit) for limit in given.limits]
        last, guess = runs[-1].metrics, estimate(make_terms(problem, NAME, {}))
        each, size = (last.simulated_seconds or last.search_seconds) / last.steps, last.search_bytes / last.steps
        gaps[name] = gap(runs[-1], best)
        rounds.append(last.search_rounds // last.steps)
        foretold.append(1 / 3 < each * guess.steps / guess.seconds < 3)
        sizes = [len(variable.domain) for variable in problem.variables.values()]
        return [
            name,
            f"{len(sizes)}, {sum(sizes):,}",
            f"{'found' if best.cost is None else best.cost} in {best.metrics.seconds:.1f} s",
            *(shown(each_run, best) for each_run in runs),
            f"{1000 * each:.1f} ({1000 * guess.seconds / guess.steps:.1f})",
            f"{last.search_rounds / last.steps:.0f}",
            f"{size / 1000:,.0f} ({guess.step_bytes / 1000:,.0f})",
        ]

    limits = [f"{limit:g} s" for limit in given.limits]
    header = ["", "Variables, values", "CP-SAT", *limits, "ms a step (foretold)", "Rounds", "kB a step (foretold)"]
    print_table(header, map(row, given.names))
    most, on_roster = (0.03, 0.1) if given.latency else (0.05, 0.05) if given.scale > 1 else (0.01, 0.05)
    is_near = all(each is not None and each <= (on_roster if name == "roster" else most) for name, each in gaps.items())
    targets = {f"within {most:.0%} of CP-SAT, and the roster within {on_roster:.0%}": is_near}
    if given.latency:
        return judge(targets | {"at most 16 rounds a step": max(rounds) <= 16})
    return judge(targets | {"time foretold within a factor of 3": all(foretold)})


if __name__ == "__main__":
    sys.exit(main())
