"""`gmw` against `yao`, as two `party` processes at the ends of a delayed link. Takes about ten minutes."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean

from common import judge, print_machine, print_table
from slow_link import slow_link

import secure_csp
from secure_csp.simulator.generators import random_problem

PORT = 17501
ENGINES = ("gmw", "yao")
LINKS = [(1, 1000), (4, 100), (10, 100), (40, 100), (40, 10)]
"""Round trips in milliseconds, and Mbit/s."""


def metrics_over(link: tuple[int, int], seed: int, **options: object) -> dict:
    # The conflicts are those of the standard problem, dealt to the two servers alone.
    problem = random_problem(15, 10, density=0.4, tightness=0.55, seed=seed, parties=2)
    with tempfile.TemporaryDirectory() as folder, slow_link(PORT, link[0] / 1e3, link[1] * 1e6) as relay:
        text = secure_csp.split(problem, folder, base_port=PORT, options=options)[0].read_text()
        Path(folder, "p1-agreement.yaml").write_text(text)
        Path(folder, "p2-agreement.yaml").write_text(text.replace(f":{PORT}", f":{relay}"))
        command = [sys.executable, "-m", "secure_csp", "party", "--json", "--timeout", "60"]
        processes = [
            subprocess.Popen(
                [*command, f"{party}-agreement.yaml", "--key", f"{party}.key", "--input", f"{party}.yaml"],
                cwd=folder,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            for party in problem.parties
        ]
        results = [json.loads(process.communicate()[0]) for process in processes]
    if "steps" not in options and results[0]["status"] != secure_csp.solve(problem, protocol="central").status:
        sys.exit(f"seed {seed}: two-server and central disagree")
    return max((result["metrics"] for result in results), key=lambda metrics: metrics["seconds"])


def main() -> int:
    print_machine()
    print_table(
        ["Round trip, bandwidth", *(f"`{engine}`, ms a step" for engine in ENGINES)],
        (
            [f"{link[0]} ms, {link[1]} Mbit/s"]
            + [
                f"{1e3 * metrics_over(link, 0, engine=engine, steps=40)['search_seconds'] / 40:.0f}"
                for engine in ENGINES
            ]
            for link in LINKS
        ),
    )
    runs = {engine: [metrics_over((40, 100), seed, engine=engine) for seed in range(10)] for engine in ENGINES}
    steps, rounds, size, seconds = (
        {engine: mean(run[metric] for run in runs[engine]) for engine in ENGINES}
        for metric in ("steps", "search_rounds", "search_bytes", "seconds")
    )
    print()
    print_table(
        ["40 ms, 100 Mbit/s; mean of 10 seeds", "steps", "rounds a step", "kB a step", "seconds, with set-up"],
        [
            [
                f"`{e}`",
                f"{steps[e]:.0f}",
                f"{rounds[e] / steps[e]:.1f}",
                f"{size[e] / steps[e] / 1e3:.0f}",
                f"{seconds[e]:.1f}",
            ]
            for e in ENGINES
        ],
    )
    return judge(
        {
            "yao takes at most 6 rounds a step": rounds["yao"] <= 6 * steps["yao"],
            "yao is at least twice as fast at 40 ms": 2 * seconds["yao"] <= seconds["gmw"],
        }
    )


if __name__ == "__main__":
    sys.exit(main())
