"""What the bound from a local search saves `two-server` on problems with costs. Both runs have a helper."""

from functools import partial
from statistics import mean
from unittest.mock import patch

from common import print_machine, print_table

import secure_csp
from secure_csp.model.problem import with_outside_helper
from secure_csp.protocols.secure.two_server.optimising import head_start
from secure_csp.simulator.generators.optimisation import max_discsp, random_costs

SEEDS = 4
CLASSES = {
    "Random costs, 18 variables of 4 values, density 0.3": partial(random_costs, 18, 4, 0.3),
    "Max-CSP, 14 of 5, density 0.5, tightness 0.5": partial(max_discsp, 14, 5, 0.5, 0.5),
    "Max-CSP, 20 of 5, density 0.3, tightness 0.25": partial(max_discsp, 20, 5, 0.3, 0.25),
}


def measure(name: str) -> str:
    problems = (with_outside_helper(CLASSES[name](seed)) for seed in range(SEEDS))
    runs = [secure_csp.simulate(problem, protocol="two-server", options={"padding": 0}).metrics for problem in problems]
    return f"{mean(run.steps for run in runs):,.0f} / {mean(run.rounds for run in runs):,.0f}"


def row(name: str) -> list[str]:
    with patch.object(head_start, "FEWEST_ASSIGNMENTS", float("inf")):
        without = measure(name)
    return [name, without, measure(name)]


if __name__ == "__main__":
    print_machine()
    print_table([f"Mean of {SEEDS} seeds: steps / all rounds", "Without", "With"], map(row, CLASSES))
