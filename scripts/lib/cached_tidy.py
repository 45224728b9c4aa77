"""Runs clang-tidy on the given C++ files, except on units that have passed as they are.

A pass is remembered under a digest of all that decides it: the tool's version, its configuration,
the compile command, and the content of every file that the unit reads. The checkout's own path is
left out, so a fresh clone in another folder finds the passes of the last one.

The working directory must be the checkout. scripts/lint is the way to call this.
"""

import argparse
import functools
import hashlib
import json
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path.cwd()
START_OF_FINDING = re.compile(r"^(?=\S.*:\d+:\d+: (?:error|warning): )", re.MULTILINE)
TALLY = re.compile(r"^\d+ warnings?(?: and \d+ errors?)? generated\.\n", re.MULTILINE)


@dataclass
class Unit:
    """One source file, with its compile commands and the files that compiling it reads."""

    source: Path
    commands: list[list[str]] = field(default_factory=list)
    # Empty if the unit could not be scanned, as when it includes a file that does not exist.
    inputs: set[Path] = field(default_factory=set)

    def covers(self) -> set[Path]:
        return self.inputs | {self.source}


@dataclass(frozen=True)
class Result:
    unit: Unit
    passed: bool
    output: str
    seconds: float


@functools.cache
def real_path(name: str) -> Path:
    return Path(name).resolve()


def content_digest(path: Path) -> str:
    """Reads each file once, unless it changes."""
    return digest_at(path, path.stat().st_mtime_ns)


@functools.cache
def digest_at(path: Path, _modified: int) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def configurations(files: Iterable[Path]) -> set[Path]:
    """The .clang-tidy files of the checkout that apply to any of the given files."""
    folders = {folder for file in files if file.is_relative_to(ROOT) for folder in file.parents}
    candidates = (folder / ".clang-tidy" for folder in folders if folder.is_relative_to(ROOT))
    return {path for path in candidates if path.exists()}


class Tidy:
    """clang-tidy for one build folder, and its memory of passes: one empty file for each."""

    def __init__(self, tool: Path, build: Path, cache: Path, jobs: int) -> None:
        self._tool = tool
        self._database = build / "compile_commands.json"
        self._cache = cache
        self._jobs = jobs
        version = subprocess.check_output([tool, "--version"], text=True)
        self._version = [line for line in version.splitlines() if "Host CPU" not in line]
        cache.mkdir(parents=True, exist_ok=True)

    def units(self) -> list[Unit]:
        units: dict[Path, Unit] = {}
        for entry in json.loads(self._database.read_text()):
            source = real_path(entry["file"])
            units.setdefault(source, Unit(source)).commands.append(shlex.split(entry["command"]))
        for scanned in self._scan():
            units[real_path(scanned[0])].inputs.update(map(real_path, scanned))
        return list(units.values())

    def check(self, unit: Unit, marker: Path) -> Result:
        started = time.monotonic()
        process = subprocess.run(
            [self._tool, "-p", self._database.parent, "--quiet", unit.source],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            check=False,
        )
        output = TALLY.sub("", process.stdout)
        # clang-tidy complains of a broken .clang-tidy, but then passes with its default checks.
        passed = process.returncode == 0 and not output
        # A file that was edited meanwhile may have been checked in either state.
        if passed and unit.inputs and marker == self.marker(unit):
            marker.touch()
        return Result(unit, passed, output, time.monotonic() - started)

    def marker(self, unit: Unit) -> Path:
        """The file whose existence says that the unit has passed in its present state."""
        files = unit.inputs | configurations(unit.inputs)
        facts = [
            *self._version,
            content_digest(Path(__file__)),
            *(argument for command in unit.commands for argument in command),
        ]
        contents = sorted(portable(f"{path} {content_digest(path)}") for path in files)
        key = json.dumps([*map(portable, facts), *contents])
        return self._cache / hashlib.sha256(key.encode()).hexdigest()

    def _scan(self) -> list[list[str]]:
        """For each unit, its source and then what that includes, as clang sees it."""
        scanner = self._tool.with_name(self._tool.name.replace("clang-tidy", "clang-scan-deps"))
        if scanner == self._tool or not scanner.exists():
            sys.exit(f"error: clang-scan-deps must be in the same folder as {self._tool}")
        # It leaves out a unit that it cannot scan, and clang-tidy will say what is wrong there.
        process = subprocess.run(
            [
                scanner,
                f"-compilation-database={self._database}",
                "-format=experimental-full",
                *("-j", str(self._jobs)),
            ],
            capture_output=True,
            text=True,
            check=False,
        )
        if not process.stdout:
            sys.exit(f"error: {scanner} failed:\n{process.stderr}")
        return [
            [command["input-file"], *command["file-deps"]]
            for unit in json.loads(process.stdout)["translation-units"]
            for command in unit["commands"]
        ]


def portable(text: str) -> str:
    """Takes the checkout's path out of a compiler argument or a file name."""
    return re.sub(rf"^(-\w+|.*=\"?)?{re.escape(str(ROOT))}(?=[/\"]|$)", r"\1<checkout>", text)


def check_units(tidy: Tidy, units: list[Unit], jobs: int) -> int:
    """Prints each finding once, however many units include its header. Returns the failures."""
    markers = {unit.source: tidy.marker(unit) for unit in units}
    due = [unit for unit in units if not markers[unit.source].exists()]
    # The largest go first, so that no core is left idle at the end.
    due.sort(key=lambda unit: len(unit.inputs), reverse=True)
    print(f"{len(units) - len(due)} of {len(units)} units have passed as they are", flush=True)

    failures = 0
    printed: set[str] = set()
    pool = ThreadPoolExecutor(jobs)
    try:
        futures = [pool.submit(tidy.check, unit, markers[unit.source]) for unit in due]
        for number, future in enumerate(as_completed(futures), start=1):
            result = future.result()
            failures += not result.passed
            verdict = "ok" if result.passed else "FAILED"
            name = result.unit.source.relative_to(ROOT)
            print(f"[{number}/{len(due)}] {name}: {verdict} in {result.seconds:.0f} s")
            findings = START_OF_FINDING.split(result.output)
            print(*(each for each in findings if each not in printed), sep="", end="", flush=True)
            printed.update(findings)
    finally:
        pool.shutdown(cancel_futures=True)
    return failures


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tool", required=True, help="the clang-tidy to run")
    parser.add_argument("--build", required=True, type=Path, help="has compile_commands.json")
    parser.add_argument("--cache", required=True, type=Path, help="where passes are remembered")
    parser.add_argument("--jobs", required=True, type=int, help="how many to run at once")
    parser.add_argument("files", nargs="+", type=real_path, help="sources and headers")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    tool = shutil.which(arguments.tool) or sys.exit(f"error: cannot find {arguments.tool}")
    tidy = Tidy(real_path(tool), arguments.build, arguments.cache, arguments.jobs)

    wanted = set(arguments.files)
    units = [unit for unit in tidy.units() if wanted & unit.covers()]
    failures = check_units(tidy, units, arguments.jobs)

    unchecked = wanted.difference(*(unit.covers() for unit in units))
    for path in sorted(unchecked):
        print(
            f"{path.relative_to(ROOT)}: error: no compile command builds or includes this file, "
            "so nothing checks it. Add it to a CMake target, include it, or remove it."
        )
    return 1 if failures or unchecked else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
