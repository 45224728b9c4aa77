"""Runs the commands that the README and the tutorial show, and follows the manual's links."""

import os
import re
import signal
import socket
import subprocess

import pytest
from harness import PATIENCE, PROGRAM, ROOT, cli

# Stands in for the program. A reader starts the next command when the last has had its effect, and
# has the default port to themselves.
PATIENT_PROGRAM = """#!/bin/bash
if [[ $1 == run ]]; then
    exec "$PROGRAM" "$@" --listen "${PENSTOCK_URL#http://}"
fi
if [[ $1 == push || $1 == search || $1 == trace || $1 == status ]]; then
    until "$PROGRAM" status --json 2>/dev/null | grep -q '"idle":true'; do sleep 0.02; done
fi
exec "$PROGRAM" "$@"
"""


def steps_of(page):
    """Each command with lines that its output must have. A block that is no console is a file,
    which the text before it names last."""
    for text, kind, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", page, re.S):
        if kind == "console":
            for each in re.split(r"^\$ ", block, flags=re.M)[1:]:
                command, *shown = each.splitlines()
                yield command, shown
        else:
            name = re.findall(r"`(\w+\.\w+)`", text)[-1]
            yield f"cat > {name} <<'END'\n{block}END", []


def test_the_tutorial_does_what_it_says(tmp_path):
    program, folder = tmp_path / "penstock", tmp_path / "empty"
    program.write_text(PATIENT_PROGRAM)
    program.chmod(0o755)
    folder.mkdir()
    with socket.create_server(("127.0.0.1", 0)) as free:
        url = f"http://127.0.0.1:{free.getsockname()[1]}"
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PROGRAM": PROGRAM, "PENSTOCK_URL": url}
    steps = list(steps_of((ROOT / "docs" / "tutorial.md").read_text()))
    script = "".join(f"{command}\necho '<next>'\n" for command, _ in steps)
    with subprocess.Popen(
        ["bash", "-e", "-c", f"trap 'kill $(jobs -p); wait' EXIT\n{script}"],
        cwd=folder,
        env=os.environ | env,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            outputs = shell.communicate(timeout=PATIENCE)[0].split("<next>\n")[:-1]
        except subprocess.TimeoutExpired:
            os.killpg(shell.pid, signal.SIGKILL)
            raise
    assert len(outputs) == len(steps) > 15, f"it stopped after:\n{outputs[-1]}"
    for (command, shown), output in zip(steps, outputs, strict=True):
        assert [each for each in shown if each not in output] == [], f"{command}\n{output}"


def readme_commands():
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    return [line.split("#")[0].strip() for block in blocks for line in block.splitlines()]


def run_from_readme(command, tmp_path):
    assert command in readme_commands()
    program, *arguments = command.split()
    env = {"PENSTOCK": PROGRAM, "PENSTOCK_DATA_DIR": str(tmp_path)}
    done = cli(*arguments, cwd=ROOT, env=env, program=ROOT / program)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_readme_has_no_command_but_these_and_the_one_that_runs_them():
    expected = ["scripts/quickstart", "scripts/test", "scripts/quickstart --compare"]
    assert readme_commands() == expected


def test_the_quickstart_finds_something_in_the_manual(tmp_path):
    assert re.search(
        r"\w\.md\b", run_from_readme("scripts/quickstart", tmp_path).split("Try next")[0]
    )


def test_the_comparison_shows_that_only_the_resequencer_is_both_concurrent_and_right(tmp_path):
    table = run_from_readme("scripts/quickstart --compare", tmp_path)
    rows = re.findall(r" +[\d.]+ s +(\d+) +(\d+) of 40$", table, re.M)
    alone, unguarded, guarded = ((int(calls), int(stale)) for calls, stale in rows)
    assert alone == (400, 0)
    assert unguarded[0] == 400
    assert unguarded[1] > 0
    assert 40 <= guarded[0] < 400
    assert guarded[1] == 0


@pytest.mark.parametrize(
    "page", [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
