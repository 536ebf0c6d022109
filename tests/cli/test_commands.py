import json
import subprocess
import sys

import pytest

from tests.support import EXAMPLE, cli, corpus


def test_solve_says_who_learnt_what():
    run = cli("solve", EXAMPLE)
    assert run.returncode == 0
    rows = {line.split()[0]: line for line in run.stdout.splitlines() if line.startswith("  ")}
    assert "bypass = " in rows["cardio"]
    assert "hip" not in rows["cardio"]
    assert "nurses = " in rows["anaesthesia"]


def test_json_has_the_promised_fields():
    result = json.loads(cli("solve", EXAMPLE, "--json", "--seed", 1).stdout)
    assert list(result) == ["status", "protocol", "assignment", "cost", "payments", "metrics", "learnt"]
    assert (result["status"], result["protocol"], result["cost"]) == ("solved", "two-server", None)
    assert list(result["assignment"]) == ["bypass", "valve", "hip", "knee", "nurses"]
    metrics = result["metrics"]
    assert metrics.pop("details") == {}
    by_cycle = ("cycles", "cycle_checks", "cycle_runtime", "cost_per_cycle")
    for simulated in ("nccc", "messages_by_kind", "algorithm_messages", "simulated_seconds", *by_cycle):
        assert metrics.pop(simulated) is None
    assert set(metrics) == {"steps", "messages"} | {
        prefix + name for prefix in ("", "search_") for name in ("seconds", "rounds", "bytes")
    }
    assert all(0 < metrics[f"search_{name}"] < metrics[name] for name in ("seconds", "rounds", "bytes"))


@pytest.mark.parametrize(
    ("kind", "solving", "code"),
    [
        (["queens", "--size", 5], [], 0),
        (["queens", "--size", 3, "--json"], [], 3),
        (["matching", "--size", 3], [], 0),
        (["matching", "--incompleteness", 0.5, "--json"], ["--protocol", "disegs"], 0),
        (["queens", "--size", 3], ["--protocol", "dispel"], 4),
        (["queens"], ["--set", "max_steps=3"], 4),
        (["random", "--variables", 1, "--domain", 1], [], 0),
        (["colouring", "--variables", 4, "--density", 1], ["--protocol", "central"], 3),
    ],
)
@pytest.mark.slow_but(1)
def test_generated_problems_through_standard_input(kind, solving, code):
    assert cli("solve", "-", *solving, stdin=cli("generate", *kind, "--seed", 1).stdout).returncode == code


@pytest.mark.parametrize(
    ("graph", "colors", "code"), [("myciel3", 3, 3), ("myciel3", 4, 0), ("queen5_5", 4, 3), ("queen5_5", 5, 0)]
)
@pytest.mark.slow_but(1)
def test_public_graphs_get_their_known_answers(graph, colors, code):
    path = corpus(f"dimacs/{graph}.col")
    run = cli("solve", path, "--colors", colors, "--json")
    assert run.returncode == code
    if colouring := json.loads(run.stdout)["assignment"]:
        edges = [line.split()[1:] for line in path.read_text().splitlines() if line.startswith("e ")]
        assert all(colouring[f"v{u}"] != colouring[f"v{v}"] for u, v in edges)


@pytest.mark.parametrize("protocol", ["central", "two-server:engine=plain"])
@pytest.mark.slow_but(1)
def test_running_without_secrecy_is_never_silent(protocol):
    run = cli("solve", EXAMPLE, "--protocol", protocol)
    assert run.returncode == 0
    assert "no cryptography" in run.stderr
    assert "No party was shown" not in run.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.yaml"], "missing.yaml: cannot read"),
        (["solve", EXAMPLE, "--protocol", "two-servers"], "Did you mean 'two-server'"),
        (["solve", EXAMPLE, "--set", "padding"], "KEY=VALUE"),
        (["solve", EXAMPLE, "--colors", 3], "for DIMACS graphs"),
        (["generate", "random", "--density", 2], "0 to 1"),
        (["generate", "sudoku"], "No such command"),
        (["solve"], "Missing argument"),
        (["party", EXAMPLE], "Missing option '--key'."),
    ],
)
@pytest.mark.slow_but(1)
def test_bad_usage_exits_2_without_a_traceback(arguments, message):
    run = cli(*arguments)
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr
    assert "Traceback" not in run.stderr


def test_any_protocol_runs_on_a_simulated_link():
    metrics = json.loads(cli("solve", EXAMPLE, "--latency", 20, "--json").stdout)["metrics"]
    assert metrics["simulated_seconds"] == pytest.approx(0.02 * metrics["rounds"])


def test_the_same_seed_gives_the_same_trace_in_a_new_process():
    code = (
        "import hashlib, sys, secure_csp as s; from secure_csp.simulator.generators import random_problem as r\n"
        "for p in ('abt-do', 'm-abt', 'disfc-pkc', 'dispel'):\n"
        "    views = s.simulate(r(7, 4, 0.6, 0.4, 1, 4), protocol=p, seed=int(sys.argv[1]), record=True).views\n"
        "    print(hashlib.sha256(repr([list(map(tuple, view)) for view in views.values()]).encode()).hexdigest())"
    )
    first, again, other = (subprocess.check_output([sys.executable, "-c", code, seed]).split() for seed in "112")
    assert first == again
    assert not set(first) & set(other)


def test_users_text_stays_text():
    text = 'parties: ["[bold]a"]\nvariables: {x: {domain: ["\\e[2J\\n"], owner: "[bold]a"}}'
    assert "[bold]a  x = \\x1b[2J\\n" in cli("solve", "-", "--protocol", "central", stdin=text).stdout


@pytest.mark.slow
def test_check_and_protocols():
    assert "Estimated cost" in cli("check", EXAMPLE).stdout
    assert json.loads(cli("check", EXAMPLE, "--json").stdout)["learns"]["ortho"] == ["hip", "knee"]
    assert "do not collude" in cli("protocols").stdout
    assert json.loads(cli("protocols", "--json").stdout)["protocols"][0]["options"]["padding"]["default"] == 0.1
    assert cli("--version").stdout.startswith("secure-csp 0.")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "secure_csp", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imported
    assert not any(name in imported for name in ("numpy", "cryptography"))
