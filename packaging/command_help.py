"""Reads the tree of a program's commands from what `--help` prints."""

import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field

# Where CLI11 starts an entry's description. After a longer head, it does so on the next line.
COLUMN = 30


@dataclass(frozen=True)
class Entry:
    """An option, an argument or a command, in one of the help's lists."""

    head: str
    text: str

    @property
    def names(self) -> list[str]:
        return self.head.split()[0].split(",")

    @property
    def value(self) -> str:
        """The word for an option's value, such as DIR, or nothing for a flag."""
        found = re.match(r"\S+ ([A-Z][A-Z_,.]*(?::[A-Z]+)*)(?![a-z])", self.head)
        return re.sub(r"^(TEXT|U?INT|FLOAT):.*", r"\1", found[1]) if found else ""

    @property
    def choices(self) -> list[str]:
        found = re.search(r":\{(.*?)\}", self.head)
        return found[1].split(",") if found else []

    @property
    def default(self) -> str:
        found = re.search(r"=(\S+)", self.head)
        return found[1] if found else ""

    @property
    def variable(self) -> str:
        found = re.search(r"\(Env:(\w+)\)", self.head)
        return found[1] if found else ""

    @property
    def takes_path(self) -> bool:
        words = f"{self.names[-1]} {self.value}".upper()
        return re.search(r"\b(CONFIG|DIR|FILE|FOLDER|PATH)S?\b", words) is not None


@dataclass
class Command:
    # Such as ["penstock", "dead-letters", "list"].
    words: list[str]
    summary: str
    usage: str = ""
    footer: str = ""
    arguments: list[Entry] = field(default_factory=list)
    options: list[Entry] = field(default_factory=list)
    commands: list["Command"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return " ".join(self.words)

    def walk(self) -> Iterator["Command"]:
        yield self
        for each in self.commands:
            yield from each.walk()


def entries_of(lines: list[str]) -> Iterator[Entry]:
    for entry in re.split(r"\n(?=  \S)", "\n".join(lines)):
        head, wrapped, text = entry.partition("\n")
        if not wrapped:
            head, text = entry[:COLUMN], entry[COLUMN:]
        yield Entry(head.strip(), " ".join(text.split()))


def read_command(program: str, words: list[str]) -> Command:
    text = subprocess.check_output([program, *words[1:], "--help"], text=True)
    summary, _, rest = text.partition("\nUsage: ")
    usage, *blocks = re.split(r"\n\n+", rest.strip())
    command = Command(words, summary, usage)
    for block in blocks:
        title, *lines = block.splitlines()
        if not title.endswith(":"):
            command.footer = block
        elif title == "Subcommands:":
            command.commands = [
                read_command(program, [*words, each.names[0]]) for each in entries_of(lines)
            ]
        elif title == "Positionals:":
            command.arguments += entries_of(lines)
        else:
            command.options += entries_of(lines)
    return command
