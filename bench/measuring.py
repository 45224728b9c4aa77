"""What the benchmarks share: topics, folders and the measuring of a process."""

import hashlib
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec  # type: ignore[attr-defined]
from confluent_kafka.cimpl import NewTopic
from results import CPU_SECONDS, PEAK_MB, SECONDS, Figures

ROOT = Path(__file__).resolve().parents[1]
BROKERS = os.environ.get("KAFKA_BROKERS", "")
PARTITIONS = 8
SECONDS_PER_RUN = 600


@dataclass
class Usage:
    seconds: float
    cpu_seconds: float
    megabytes: float

    def figures(self) -> Figures:
        return {SECONDS: self.seconds, CPU_SECONDS: self.cpu_seconds, PEAK_MB: self.megabytes}


def random_id(n: int) -> str:
    return hashlib.blake2b(str(n).encode(), digest_size=16).hexdigest()


@cache
def admin() -> AdminClient:
    return AdminClient({"bootstrap.servers": BROKERS})


def partitions_of(topic: str) -> list[TopicPartition]:
    """Each at its start."""
    numbers = admin().list_topics().topics[topic].partitions
    return [TopicPartition(topic, number, 0) for number in numbers]


def ends_of(partitions: list[TopicPartition]) -> list[TopicPartition]:
    """In one request, so it can be asked often."""
    latest = OffsetSpec.latest()  # type: ignore[no-untyped-call]
    ends = admin().list_offsets(dict.fromkeys(partitions, latest))
    return [TopicPartition(of.topic, of.partition, end.result().offset) for of, end in ends.items()]


def count_messages(partitions: list[TopicPartition]) -> int:
    return sum(end.offset for end in ends_of(partitions))


def wait_until_led(topic: str) -> None:
    """A new topic exists some moments before its partitions can be used."""
    for _ in range(3000):
        with suppress(KafkaException, KeyError):
            if partitions := partitions_of(topic):
                count_messages(partitions)
                return
        time.sleep(0.02)
    sys.exit(f"the new topic {topic} has no leader")


@contextmanager
def new_topic(partitions: int = PARTITIONS) -> Iterator[str]:
    """Afterwards it is deleted, with the topics that a contender has named after it."""
    name = f"bench-{uuid.uuid4().hex[:8]}"
    admin().create_topics([NewTopic(name, partitions)])[name].result()
    try:
        wait_until_led(name)
        yield name
    finally:
        own = {name, *(each for each in admin().list_topics().topics if each.startswith(name))}
        for deletion in admin().delete_topics(list(own)).values():
            deletion.result()


@contextmanager
def new_folder() -> Iterator[Path]:
    # Beside the checkout rather than in /tmp, which may be memory and make syncing free.
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as folder:
        yield Path(folder)


def new_producer(settings: Mapping[str, str] | None = None) -> Producer:
    usual = {
        "partitioner": "murmur2_random",
        "enable.idempotence": True,
        "socket.nagle.disable": True,
    }
    return Producer({"bootstrap.servers": BROKERS, **usual, **(settings or {})})


def push(producer: Producer, topic: str, records: Iterable[tuple[bytes, bytes, int]]) -> None:
    """Each record is an id, its attributes and its seq."""
    # Otherwise the first records wait for a second, until the producer looks for the topic.
    producer.list_topics(topic)
    for n, (key, value, seq) in enumerate(records, start=1):
        producer.produce(topic, value, key, headers={"penstock.seq": str(seq)})
        if n % 50_000 == 0:
            producer.flush()
    producer.flush()


def fill(topic: str, records: Iterable[tuple[str, str]], seq: int = 1) -> None:
    """Each record is an id and its attributes."""
    push(new_producer(), topic, ((key.encode(), value.encode(), seq) for key, value in records))


def expect_count(topic: str, count: int) -> list[int]:
    """Returns where each partition ends."""
    consumer = Consumer({"bootstrap.servers": BROKERS, "group.id": "verify"})
    ends = [consumer.get_watermark_offsets(TopicPartition(topic, p))[1] for p in range(PARTITIONS)]
    consumer.close()
    if sum(ends) != count:
        sys.exit(f"{topic} has {sum(ends)} records instead of {count}")
    return ends


def peak_megabytes(pid: int) -> float:
    """Not ru_maxrss, which starts at the size of the process that forked. 0 once it has ended."""
    found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def measure(command: list[str]) -> Usage:
    """The whole process, from its start to its exit."""
    with tempfile.TemporaryFile("w+") as log:
        start = time.monotonic()
        process = subprocess.Popen(command, stderr=log)
        peak = 0.0
        try:
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                peak = max(peak, peak_megabytes(process.pid))
                if time.monotonic() - start > SECONDS_PER_RUN:
                    sys.exit(f"{command[0]} did not finish in {SECONDS_PER_RUN} s")
                time.sleep(0.01)
            seconds = time.monotonic() - start
            process.returncode = os.waitstatus_to_exitcode(ended[1])
        finally:
            process.kill()
            process.wait()
        if process.returncode != 0:
            log.seek(0)
            sys.exit(f"{command[0]} failed:\n{log.read()}")
    return Usage(seconds, ended[2].ru_utime + ended[2].ru_stime, peak)


def penstock_command(*arguments: str) -> list[str]:
    prefix = shlex.split(os.environ.get("PENSTOCK_BENCH_PREFIX", ""))
    return [*prefix, os.environ.get("PENSTOCK", str(ROOT / "build" / "penstock")), *arguments]


def run_penstock(config: Path, data_dir: Path) -> Usage:
    command = penstock_command("run", str(config), "--until-idle")
    return measure([*command, "--listen", "127.0.0.1:0", "--data-dir", str(data_dir)])
