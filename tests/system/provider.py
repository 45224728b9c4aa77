"""A context provider whose answers a test decides, and the requests that tests forward to it."""

import json
import threading
from dataclasses import dataclass

from stub_server import StubServer

ANY = {"idPattern": ".*", "type": "T"}


def entity(name, kind="T", **values):
    """In the normalized form."""
    attributes = {k: {"type": "Number", "value": v, "metadata": {}} for k, v in values.items()}
    return {"id": name, "type": kind, **attributes}


def listed(broker, query=""):
    return {each.pop("id"): each for each in broker.get(f"/entities?options=keyValues{query}")}


def patch(broker, name, **values):
    return broker.call("PATCH", f"/entities/{name}/attrs?options=keyValues", values)


def fault(reply):
    return reply.status, reply.json["error"]


def update_of(name, action="update", **values):
    given = {key: {"value": value} for key, value in values.items()}
    return {"actionType": action, "entities": [{"id": name, "type": "T", **given}]}


@dataclass
class Call:
    path: str
    headers: dict
    body: dict


class Provider:
    """Gives all of `entities` to any query, and takes any update. A test replaces `answer`, which
    returns a status and a body. While `is_open` is clear, it answers nothing."""

    def __init__(self, entities):
        self.entities = list(entities)
        self.calls = []
        self.is_open = threading.Event()
        self.is_open.set()
        self._server = StubServer(self._take)
        self.url = f"{self._server.url}/v2"

    def _take(self, path, headers, content):
        call = Call(path, headers, json.loads(content))
        self.calls.append(call)
        self.is_open.wait()
        status, body = self.answer(call)
        return status, body if isinstance(body, bytes) else json.dumps(body).encode()

    def answer(self, call):
        return (200, self.entities) if "/op/query" in call.path else (204, b"")

    def bodies(self):
        return [each.body for each in self.calls]

    def close(self):
        self.is_open.set()
        self._server.close()
