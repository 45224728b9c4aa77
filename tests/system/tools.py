"""Runs the programs that build and install Penstock."""

import subprocess


def run(*command, **options):
    """Returns the output of a command that must succeed."""
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
