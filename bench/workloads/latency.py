"""Latency: the job of `light` at a tenth of the rate that Penstock can sustain, measured first.

A contender stays up through all rounds, and first warms up on a backlog. A record's time runs from
when it is due to be pushed to the source topic until a reader of the target has it, and the pushing
never waits for the contender. Each millisecond a batch is due, for the partitions in turn. The
first second of a round is not counted.

A shorter linger makes more requests, so which is best depends on the broker. The copy loop runs
with three, and the goal is against the best of them. Kafka Streams has none.
"""

import math
import os
import statistics
import subprocess
from functools import partial

from contenders import COPY_LOOP, PENSTOCK, STREAMS, copy_loop, java_peer
from deployments import Deployment, take_turns_deployed
from measuring import (
    BROKERS,
    PARTITIONS,
    ROOT,
    count_messages,
    ends_of,
    new_producer,
    new_topic,
    partitions_of,
    push,
    random_id,
)
from output import check_output
from records import Records
from results import CPU_SECONDS, PEAK_MB, RATE, Effort, Figures, Goal, Result

from workloads import light

BACKLOG = 500_000
LOAD = 0.1
SECONDS_TIMED = 3

COPY_LOOPS = {f"{COPY_LOOP}, linger {ms} ms": copy_loop(ms) for ms in (0, 1, 5)}
P50 = "p50 ms"
P99 = "p99 ms"


def sustained_rate(backlog: Records) -> float:
    with new_topic() as source:
        push(new_producer(), source, backlog)
        return light.drain(light.PENSTOCK_JOB, source, backlog)[RATE]


def percentiles(milliseconds: list[float]) -> Figures:
    cuts = statistics.quantiles(milliseconds, n=100, method="inclusive")
    return {P50: cuts[49], P99: cuts[98]}


def probe(deployment: Deployment, records: Records, rate: int) -> list[float]:
    program = ROOT / "build" / "bench" / "latency_probe"
    command = [str(program), BROKERS, deployment.source, deployment.target, str(rate)]
    lines = b"".join(b"%s\t%s\n" % (id_, value) for id_, value, _ in records)
    return [float(each) for each in subprocess.check_output(command, input=lines).split()]


def run_round(backlog: Records, rate: int, timed: int, deployment: Deployment) -> Figures:
    copies = deployment.name in COPY_LOOPS
    partitions = partitions_of(deployment.target)
    if deployment.round == 0:
        push(new_producer(), deployment.source, backlog)
        total = light.count_output(backlog, copies)
        deployment.process.wait_until(lambda: count_messages(partitions) >= total, 0.1)
    # So that no round waits for the disk to take the backlog, or the rounds of the others.
    os.sync()

    records = Records()
    for n in range(rate + timed):
        records.add(random_id((deployment.round + 1) << 32 | n), 1)
    starts = ends_of(partitions)
    start = deployment.process.reading()
    milliseconds = probe(deployment, records, rate)
    end = deployment.process.reading()
    check_output(starts, light.target_of(records, copies))
    return percentiles(milliseconds[rate:]) | {
        CPU_SECONDS: end.cpu_seconds - start.cpu_seconds,
        PEAK_MB: end.megabytes,
    }


def run(effort: Effort) -> Result:
    backlog = light.make_records(effort.records(BACKLOG))
    rate = int(float(f"{LOAD * sustained_rate(backlog):.2g}"))
    job = {"workload": "latency", "threads": light.STREAMS_THREADS}
    table = take_turns_deployed(
        effort,
        f"Latency: {rate:,} records a second",
        {
            **COPY_LOOPS,
            PENSTOCK: light.PENSTOCK_JOB,
            STREAMS: java_peer("StreamsPeer", job, light.HEAP_MB, collector="G1"),
        },
        PARTITIONS,
        partial(run_round, backlog, rate, effort.records(rate * SECONDS_TIMED)),
    )
    ratios = [table.ratio(P99, PENSTOCK, loop) for loop in COPY_LOOPS]
    worst = math.nan if any(map(math.isnan, ratios)) else max(ratios)
    return Result([table], [Goal("Latency: p99, to the best copy loop's", worst, 2, aim=1.2)])
