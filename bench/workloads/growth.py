"""Growth: what a record costs among ten times the backlog, known ids, children or subscriptions.

- Backlog: 1 KB records with unique ids go from Kafka to Kafka through a gate, on a new ledger.
- Known ids: the ledger is filled, and then records update ids from all over it.
- Children: trees of one size are written, and then emptied. The split and the gate are in one
  pipeline, or have a topic between them.
- Subscriptions: the job of `update_notify`, with the entities shared out among the subscriptions.

A run on Kafka is a whole process, and its time ends with the timestamp of its last output. The time
and the CPU time of a run with a single record are taken off, so that starting and stopping cannot
flatter the larger job. With subscriptions, the CPU time is that of Penstock and mongod together.
"""

import json
import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import TypeVar

from broker_load import STORE_CPU_SECONDS, building, new_database, shared_out
from confluent_kafka import Consumer, TopicPartition
from measuring import (
    BROKERS,
    Usage,
    expect_count,
    fill,
    new_folder,
    new_topic,
    partitions_of,
    random_id,
    run_penstock,
)
from results import CPU_SECONDS, PEAK_MB, SECONDS, Effort, Figures, Goal, Result

TIME_EACH = "µs each"
CPU_EACH = "CPU µs each"

BACKLOG = 100_000
KNOWN_IDS = 100_000
UPDATES = {"embedded": 100_000, "MongoDB": 20_000}
TREE_SIZE = 1_000
CHILDREN = 50_000
SUBSCRIPTIONS = 1_000
NOTIFICATIONS = 5_000
CONTENTS = {"1 KB": json.dumps({"text": "x" * 1000}, separators=(",", ":")), "7 bytes": '{"n":1}'}

Stages = list[str | dict[str, str]]
GATE: Stages = ["register", "resequence"]
LAYOUTS: dict[str, list[Stages]] = {
    "one pipeline": [["register", {"split": "parts"}, "resequence"]],
    "across a topic": [["register", {"split": "parts"}], ["resequence"]],
}

Round = Callable[[], Figures]
Output = Mapping[str, str | None]
"""The attributes of each id, or None for its delete."""


@dataclass
class Chain:
    """Pipelines with topics between them, and a data folder that outlasts their runs."""

    source: str
    target: str
    folder: Path
    reader: Consumer
    partitions: list[TopicPartition]
    written: int = 0

    def run(self, expected: Output) -> Usage:
        """Works off the source. The target must gain each of `expected` once, and nothing else."""
        # Otherwise the reader would fetch while the run is measured.
        self.reader.pause(self.partitions)
        began = ended = time.time()
        usage = run_penstock(self.folder / "job.yaml", self.folder)
        self.reader.resume(self.partitions)
        self.written += len(expected)
        expect_count(self.target, self.written)
        lacking = dict(expected)
        while lacking:
            messages = self.reader.consume(min(len(lacking), 10_000), 60)
            if not messages:
                sys.exit(f"{self.target} cannot be read")
            for each in messages:
                ended = max(ended, each.timestamp()[1] / 1000)
                key, value = (each.key() or b"").decode(), each.value()
                # The key of a child is its root's id.
                own = dict(each.headers() or ()).get("penstock.id")
                name = own.decode() if isinstance(own, bytes) else key
                if lacking.pop(name, "") != (value and value.decode()):
                    sys.exit(f"{self.target} has a wrong record for {name}: {value!r}")
        return replace(usage, seconds=ended - began)


@contextmanager
def chain(store: str, pipelines: list[Stages], source: str = "") -> Iterator[Chain]:
    with ExitStack() as stack:
        topics = [source or stack.enter_context(new_topic())]
        topics += [stack.enter_context(new_topic()) for _ in pipelines]
        folder = stack.enter_context(new_folder())
        config: dict[str, object] = {
            "queue": {"kafka": {"brokers": BROKERS, "prefix": topics[-1]}},
            "pipelines": {
                f"p{n}": {"from": topics[n], "stages": [*own, {"publish": topics[n + 1]}]}
                for n, own in enumerate(pipelines)
            },
        }
        if store == "MongoDB":
            database = stack.enter_context(new_database()).name
            config["store"] = {"mongodb": {"uri": os.environ["MONGODB_URI"], "database": database}}
        (folder / "job.yaml").write_text(json.dumps(config))
        settings = {
            "bootstrap.servers": BROKERS,
            "group.id": "verify",
            "fetch.queue.backoff.ms": 10,
            "fetch.wait.max.ms": 10,
        }
        reader = stack.enter_context(closing(Consumer(settings)))
        partitions = partitions_of(topics[-1])
        reader.assign(partitions)
        yield Chain(topics[0], topics[-1], folder, reader, partitions)


def median_of(runs: list[Usage]) -> Usage:
    seconds = statistics.median(each.seconds for each in runs)
    return Usage(seconds, statistics.median(each.cpu_seconds for each in runs), 0)


def single_records(store: str, pipelines: int, how_many: int) -> list[Usage]:
    """Runs on a new chain, with one record each."""
    relay: Stages = ["register"]
    runs = []
    with chain(store, [relay] * (pipelines - 1) + [GATE]) as own:
        for name in map(random_id, range(how_many)):
            fill(own.source, [(name, "{}")])
            runs.append(own.run({name: "{}"}))
    return runs


@cache
def first_start_up() -> Usage:
    """The first run on a chain also makes topics and files."""
    return median_of([single_records("embedded", 1, 1)[0] for _ in range(3)])


@cache
def start_up(store: str, pipelines: int = 1) -> Usage:
    return median_of(single_records(store, pipelines, 4)[1:])


def cost(runs: list[Usage], overhead: Usage, records: int) -> Figures:
    return {
        TIME_EACH: sum(each.seconds - overhead.seconds for each in runs) / records * 1e6,
        CPU_EACH: sum(each.cpu_seconds - overhead.cpu_seconds for each in runs) / records * 1e6,
        PEAK_MB: max(each.megabytes for each in runs),
    }


@contextmanager
def backlog(size: int) -> Iterator[Round]:
    records = dict.fromkeys(map(random_id, range(size)), CONTENTS["1 KB"])
    with new_topic() as source:
        fill(source, records.items())

        def run_round() -> Figures:
            with chain("embedded", [GATE], source) as own:
                return cost([own.run(records)], first_start_up(), size)

        yield run_round


@contextmanager
def known_ids(store: str, updates: int, size: int) -> Iterator[Callable[[str], Figures]]:
    """Its rounds take the attributes of their updates."""
    ids = [random_id(n) for n in range(size)]
    stride = size // updates
    seqs = count(2)
    with chain(store, [GATE]) as own:
        fill(own.source, ((name, "{}") for name in ids))
        own.run(dict.fromkeys(ids, "{}"))

        def run_round(content: str) -> Figures:
            seq = next(seqs)
            records = dict.fromkeys(ids[seq % stride :: stride], content)
            fill(own.source, records.items(), seq)
            return cost([own.run(records)], start_up(store), len(records))

        yield run_round


@contextmanager
def trees(pipelines: list[Stages], children: int, size: int) -> Iterator[Round]:
    roots = [random_id(n) for n in range(max(1, children // size))]
    tree = json.dumps({"parts": [{"n": n} for n in range(size)]}, separators=(",", ":"))
    written = {f"{root}#{n}": f'{{"n":{n}}}' for root in roots for n in range(size)}
    seqs = count(1)
    with chain("embedded", pipelines) as own:

        def put(content: str, expected: Output) -> Usage:
            fill(own.source, ((root, content) for root in roots), next(seqs))
            return own.run(expected)

        def run_round() -> Figures:
            runs = [put(tree, written), put('{"parts":[]}', dict.fromkeys(written))]
            return cost(runs, start_up("embedded", len(pipelines)), len(written))

        yield run_round


@contextmanager
def subscriptions(updates: int, size: int) -> Iterator[Round]:
    with building(shared_out(size)) as rooms:

        def run_round() -> Figures:
            used = rooms.update_and_notify(updates)
            return {
                TIME_EACH: used[SECONDS] / updates * 1e6,
                CPU_EACH: (used[CPU_SECONDS] + used[STORE_CPU_SECONDS]) / updates * 1e6,
                PEAK_MB: used[PEAK_MB],
            }

        yield run_round


@dataclass
class Comparisons:
    effort: Effort
    result: Result

    def add(self, title: str, rounds: Mapping[int, Round]) -> None:
        """`rounds` has the smaller job first, each by its size."""
        table = self.effort.take_turns(title, {f"{size:,}": own for size, own in rounds.items()})
        small, large = (f"{size:,}" for size in rounds)
        self.result.tables.append(table)
        self.result.goals += [
            Goal(f"{title}, ten times: {what}", table.ratio(column, large, small), must, aim=1.1)
            for what, column, must in [
                ("time", TIME_EACH, 1.3),
                ("CPU time", CPU_EACH, 1.3),
                ("memory", PEAK_MB, 1.5),
            ]
        ]


Prepared = TypeVar("Prepared")


@contextmanager
def tenfold(
    prepare: Callable[[int], AbstractContextManager[Prepared]], size: int
) -> Iterator[dict[int, Prepared]]:
    with prepare(size) as small, prepare(10 * size) as large:
        yield {size: small, 10 * size: large}


def run(effort: Effort) -> Result:
    made = Comparisons(effort, Result())
    with tenfold(backlog, effort.records(BACKLOG)) as rounds:
        made.add("Backlog", rounds)
    for store, contents in [("embedded", ["1 KB", "7 bytes"]), ("MongoDB", ["1 KB"])]:
        prepare = partial(known_ids, store, effort.records(UPDATES[store]))
        with tenfold(prepare, effort.records(KNOWN_IDS)) as ledgers:
            for name in contents:
                rounds = {size: partial(own, CONTENTS[name]) for size, own in ledgers.items()}
                made.add(f"Known ids, {store}, updates of {name}", rounds)
    for layout, pipelines in LAYOUTS.items():
        with tenfold(partial(trees, pipelines, effort.records(CHILDREN)), TREE_SIZE) as rounds:
            made.add(f"Children of a tree, {layout}", rounds)
    with tenfold(partial(subscriptions, effort.records(NOTIFICATIONS)), SUBSCRIPTIONS) as rounds:
        made.add("Subscriptions", rounds)
    return made.result
