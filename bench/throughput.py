"""Measures Penstock beside a bare librdkafka copy loop. Run it with bench/run."""

import argparse
import hashlib
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

ROOT = Path(__file__).resolve().parents[1]
BROKERS = os.environ["KAFKA_BROKERS"]
PARTITIONS = 8
RECORD_SIZE = 1024
SECONDS_PER_RUN = 600

LEAST_SHARE_OF_COPY_RATE = 0.40
MOST_MEGABYTES = 256
MOST_MEMORY_GROWTH = 1.3

IDS: dict[str, Callable[[int], str]] = {
    "serial": lambda n: f"crm/{n}",
    "random": lambda n: hashlib.blake2b(str(n).encode(), digest_size=16).hexdigest(),
}


@dataclass
class Usage:
    seconds: float
    cpu_seconds: float
    megabytes: float


def attributes(n: int) -> dict[str, object]:
    fields = {
        "n": n,
        "status": "new",
        "title": f"Centrifugal pump {n}",
        "price": 12.5,
        "in_stock": True,
        "tags": ["pump", "water", "steel"],
        "maker": {"name": "Acme", "country": "DE"},
        "updated_at": "2024-05-01T12:00:00Z",
        "text": "",
    }
    padding = RECORD_SIZE - len(json.dumps(fields))
    return fields | {"text": ("Prime the pump before it first runs. " * 30)[:padding]}


@contextmanager
def new_topic(admin: AdminClient) -> Iterator[str]:
    name = f"bench-{uuid.uuid4().hex[:8]}"
    admin.create_topics([NewTopic(name, PARTITIONS)])[name].result()
    try:
        yield name
    finally:
        admin.delete_topics([name])[name].result()


def fill(topic: str, count: int, id_of: Callable[[int], str]) -> None:
    producer = Producer(
        {"bootstrap.servers": BROKERS, "partitioner": "murmur2_random", "enable.idempotence": True}
    )
    for n in range(count):
        producer.produce(topic, json.dumps(attributes(n)), id_of(n), headers={"penstock.seq": "1"})
        if n % 50_000 == 0:
            producer.flush()
    producer.flush()


def measure(command: list[str], env: dict[str, str]) -> Usage:
    """The whole process, from its start to its exit."""
    with tempfile.TemporaryFile("w+") as log:
        start = time.monotonic()
        process = subprocess.Popen(command, env=os.environ | env, stderr=log)
        # Not ru_maxrss, which starts at the size of the process that forked.
        peak = 0
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = max([peak, *map(int, re.findall(r"VmHWM:\s+(\d+)", status))])
            if time.monotonic() - start > SECONDS_PER_RUN:
                process.kill()
            time.sleep(0.01)
        seconds = time.monotonic() - start
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        if process.returncode != 0:
            log.seek(0)
            sys.exit(f"{command[0]} failed:\n{log.read()}")
    return Usage(seconds, ended[2].ru_utime + ended[2].ru_stime, peak * 1024 / 1e6)


def verify(topic: str, count: int, id_of: Callable[[int], str], status: str) -> None:
    """Counts the output, and reads the last records of each partition."""
    consumer = Consumer({"bootstrap.servers": BROKERS, "group.id": "verify"})
    ends = [consumer.get_watermark_offsets(TopicPartition(topic, p))[1] for p in range(PARTITIONS)]
    if sum(ends) != count:
        sys.exit(f"{topic} has {sum(ends)} records instead of {count}")
    consumer.assign([TopicPartition(topic, p, max(0, end - 100)) for p, end in enumerate(ends)])
    for _ in range(sum(min(end, 100) for end in ends)):
        message = consumer.poll(60)
        if message is None:
            sys.exit(f"{topic} cannot be read")
        found = json.loads(message.value() or b"")
        expected = attributes(found["n"]) | {"status": status}
        if found != expected or message.key() != id_of(found["n"]).encode():
            sys.exit(f"{topic} has a wrong record: {found}")
    consumer.close()


def run_copy_loop(source: str, target: str, count: int) -> Usage:
    return measure([str(ROOT / "build" / "copy_loop"), BROKERS, source, target, str(count)], {})


def run_penstock(source: str, target: str) -> Usage:
    # Beside the checkout rather than in /tmp, which may be memory and make syncing free.
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as data_dir:
        command = [str(ROOT / "build" / "penstock"), "run", str(ROOT / "bench" / "pipeline.yaml")]
        flags = ["--until-idle", "--listen", "127.0.0.1:0", "--data-dir", data_dir]
        return measure(command + flags, {"FROM_TOPIC": source, "TO_TOPIC": target})


def compare(ids: str, count: int, rounds: int) -> tuple[Usage, Usage]:
    """The medians of the copy loop and of Penstock, taking turns after one round of warm-up."""
    admin = AdminClient({"bootstrap.servers": BROKERS})
    copies, runs = [], []
    with new_topic(admin) as source:
        fill(source, count, IDS[ids])
        for _ in range(rounds + 1):
            with new_topic(admin) as target:
                copies.append(run_copy_loop(source, target, count))
                verify(target, count, IDS[ids], "new")
            with new_topic(admin) as target:
                runs.append(run_penstock(source, target))
                verify(target, count, IDS[ids], "processed")
    return report(ids, count, "copy loop", copies[1:]), report(ids, count, "Penstock", runs[1:])


def report(ids: str, count: int, name: str, runs: list[Usage]) -> Usage:
    middle = Usage(
        statistics.median(each.seconds for each in runs),
        statistics.median(each.cpu_seconds for each in runs),
        statistics.median(each.megabytes for each in runs),
    )
    rates = sorted(count / each.seconds for each in runs)
    print(
        f"| {ids} | {count:,} | {name} | {count / middle.seconds:,.0f} "
        f"({rates[0]:,.0f} to {rates[-1]:,.0f}) | {middle.cpu_seconds / count * 1e6:.1f} "
        f"| {middle.megabytes:.0f} |",
        flush=True,
    )
    return middle


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--records", type=int, default=2_000_000, help="the larger backlog")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--ids", choices=IDS, nargs="+", default=list(IDS))
    options = parser.parse_args()

    print("| Ids | Backlog | Program | Records a second | CPU µs a record | Peak MB |")
    print("| --- | --- | --- | --- | --- | --- |")
    goals: dict[str, bool] = {}
    for ids in options.ids:
        _, small = compare(ids, options.records // 10, options.rounds)
        copy, large = compare(ids, options.records, options.rounds)
        share, growth = copy.seconds / large.seconds, large.megabytes / small.megabytes
        goals[f"{ids} ids: {share:.0%} of the copy loop's rate"] = share >= LEAST_SHARE_OF_COPY_RATE
        goals[f"{ids} ids: {large.megabytes:.0f} MB, {growth:.2f} times that of a tenth"] = (
            large.megabytes < MOST_MEGABYTES and growth <= MOST_MEMORY_GROWTH
        )
    print()
    for goal, met in goals.items():
        print("met:   " if met else "MISSED:", goal)
    return 0 if all(goals.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
