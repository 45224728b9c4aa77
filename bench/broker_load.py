"""A broker on MongoDB with rooms and subscriptions, and 64 clients that change the rooms' heat."""

import json
import os
import random
import socket
import subprocess
import sys
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from measuring import ROOT, SECONDS_PER_RUN
from pymongo import MongoClient
from pymongo.database import Database
from results import CPU_SECONDS, Figures
from server import Server, seconds_until, serving

CLIENTS = 64
ROOMS = 10_000
STORE_CPU_SECONDS = "mongod's CPU seconds"
FIXED_ATTRIBUTES = {"name": "Meeting room", "floor": 3, "humidity": 41.5, "occupied": False}

Store = Database[dict[str, Any]]
Update = tuple[str, int]
"""A room's id and its new heat."""
Selector = dict[str, str]


def room(n: int) -> str:
    return f"room-{n:05}"


def updates_of(count: int, first_heat: int) -> list[Update]:
    """Clients take them in turn. Each has rooms of its own, so a room's updates have an order."""
    chance = random.Random(first_heat)
    return [
        (room(chance.randrange(n % CLIENTS, ROOMS, CLIENTS)), first_heat + n) for n in range(count)
    ]


@contextmanager
def new_database() -> Iterator[Store]:
    with MongoClient[dict[str, Any]](os.environ["MONGODB_URI"]) as client:
        name = f"bench_{uuid.uuid4().hex[:8]}"
        try:
            yield client[name]
        finally:
            client.drop_database(name)


def store_cpu_seconds(store: Store) -> float:
    used = store.command("serverStatus")["extra_info"]
    return float(used["user_time_us"] + used["system_time_us"]) / 1e6


def expect_heats(store: Store, heats: dict[str, int]) -> None:
    found = {
        each["_id"]["id"]: {name: held["value"] for name, held in each["attrs"].items()}
        for each in store.entities.find({}, {"attrs": True})
    }
    if found != {name: FIXED_ATTRIBUTES | {"heat": heat} for name, heat in heats.items()}:
        sys.exit(f"the entities of {store.name} are not as their last updates left them")


@contextmanager
def broker(store: Store) -> Iterator[Server]:
    """A process with every setting at its default, once it has read the subscriptions."""
    mongodb = {"uri": os.environ["MONGODB_URI"], "database": store.name}
    with serving({"store": {"mongodb": mongodb}}) as server:
        seconds_until(server.is_idle, 0.02)
        yield server


@dataclass
class Building:
    """The rooms in one database, which any number of runs update."""

    store: Store
    listener: socket.socket
    heats: dict[str, int] = field(default_factory=lambda: {room(n): 0 for n in range(ROOMS)})

    def send(self, to: Server, requests: Iterable[str], notifications: int = 0) -> list[str]:
        """Returns the seconds that it took, and the notifications."""
        listener = self.listener.fileno()
        arguments = [to.address.rpartition(":")[2], CLIENTS, listener, notifications]
        return subprocess.run(
            [str(ROOT / "build" / "bench" / "ngsi_clients"), *map(str, arguments)],
            input="\n".join(requests),
            stdout=subprocess.PIPE,
            text=True,
            pass_fds=[listener],
            timeout=SECONDS_PER_RUN,
            check=True,
        ).stdout.splitlines()

    def next_updates(self, count: int) -> list[Update]:
        updates = updates_of(count, max(self.heats.values()) + 1)
        self.heats |= dict(updates)
        return updates

    def update_and_notify(self, count: int) -> Figures:
        """The time runs until the last notification, and the CPU's until the outbox is empty."""
        updates = self.next_updates(count)
        requests = [
            f'PATCH /v2/entities/{name}/attrs?type=Room {{"heat":{{"value":{heat}}}}}'
            for name, heat in updates
        ]
        with broker(self.store) as server:
            before, store_before = server.usage(0), store_cpu_seconds(self.store)
            seconds, *notifications = self.send(server, requests, count)
            seconds_until(server.is_idle, 0.02)
            figures = server.usage(float(seconds)).figures()
            figures[CPU_SECONDS] -= before.cpu_seconds
        # The last counters are written at the stop, so only this figure has them.
        figures[STORE_CPU_SECONDS] = store_cpu_seconds(self.store) - store_before
        expect_heats(self.store, self.heats)
        expect_notifications(notifications, updates)
        return figures


def expect_notifications(bodies: list[str], updates: list[Update]) -> None:
    """Each update has made one, with the whole room, and those of a room came in order."""
    expected, found = defaultdict(list), defaultdict(list)
    for name, heat in updates:
        expected[name].append(FIXED_ATTRIBUTES | {"heat": heat})
    for body in bodies:
        (entity,) = json.loads(body)["data"]
        name, _ = entity.pop("id"), entity.pop("type")
        found[name].append({attribute: held["value"] for attribute, held in entity.items()})
    if found != expected:
        sys.exit("the notifications are not those of the updates, in their order")


@contextmanager
def building(selectors: list[list[Selector]]) -> Iterator[Building]:
    """It has a subscription to the heat for each list of selectors."""
    with new_database() as store, socket.create_server(("127.0.0.1", 0), backlog=1024) as listener:
        made = Building(store, listener)
        rooms = ({"id": name, "type": "Room", "heat": 0} | FIXED_ATTRIBUTES for name in made.heats)
        receiver = {"http": {"url": f"http://127.0.0.1:{listener.getsockname()[1]}/"}}
        subjects = ({"entities": each, "condition": {"attrs": ["heat"]}} for each in selectors)
        subscriptions = ({"subject": each, "notification": receiver} for each in subjects)
        with broker(store) as server:
            made.send(
                server, (f"POST /v2/entities?options=keyValues {json.dumps(r)}" for r in rooms)
            )
            made.send(server, (f"POST /v2/subscriptions {json.dumps(s)}" for s in subscriptions))
        yield made


def shared_out(subscriptions: int) -> list[list[Selector]]:
    """Selectors by which each subscription has as many rooms, and each room has one."""
    return [
        [{"id": room(n), "type": "Room"} for n in range(first, ROOMS, subscriptions)]
        for first in range(subscriptions)
    ]
