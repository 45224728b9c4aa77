"""Both ends of NGSI: a client of `/v2` and `/v1`, and a receiver of notifications."""

import json
import threading
from dataclasses import dataclass

from harness import wait_until
from stub_server import StubServer


class Broker:
    """`/v2` and `/v1` of one process. Keywords such as `Fiware_Service` become headers."""

    def __init__(self, penstock):
        self.penstock = penstock

    @property
    def url(self):
        return f"{self.penstock.url}/v2"

    def call(self, method, path, body=None, **named):
        return self._request(method, f"/v2{path}", body, named)

    def _request(self, method, path, body, named):
        headers = {name.replace("_", "-"): value for name, value in named.items()}
        if body is not None:
            headers.setdefault("Content-Type", "application/json")
            body = body if isinstance(body, str) else json.dumps(body)
        return self.penstock.request(method, path, body, headers)

    def do(self, method, path, body=None, **headers):
        reply = self.call(method, path, body, **headers)
        assert reply.status < 300, reply.text
        return reply

    def get(self, path, **headers):
        return self.do("GET", path, **headers).json

    def put(self, name, options="", headers=None, **values):
        """Creates or updates the entity of type T with that id."""
        path = f"/entities?options=upsert,keyValues{options}"
        return self.do("POST", path, {"id": name, "type": "T", **values}, **(headers or {}))

    def values(self, name):
        return self.get(f"/entities/{name}/attrs?options=keyValues")

    def subscribe(self, to, query="", condition=None, notification=None, **fields):
        """`to` is a Subscriber, or the part of `notification` that says where. Returns the path."""
        where = to if isinstance(to, dict) else {"http": {"url": to.url}}
        subject = {"entities": [{"idPattern": ".*"}]} | (
            {"condition": condition} if condition else {}
        )
        form = {"attrsFormat": "keyValues", **where, **(notification or {})}
        body = {"subject": subject, "notification": form, **fields}
        reply = self.do("POST", f"/subscriptions{query}", body)
        return reply.headers["Location"].removeprefix("/v2")

    def register(self, url, entities, attrs=(), headers=None, provider=None, **fields):
        """An entity is a selector, or the id of one of type T. Returns the path."""
        named = [each if isinstance(each, dict) else {"id": each, "type": "T"} for each in entities]
        body = {
            "dataProvided": {"entities": named, "attrs": list(attrs)},
            "provider": {"http": {"url": url}, **(provider or {})},
        }
        reply = self.do("POST", "/registrations", body | fields, **(headers or {}))
        return reply.headers["Location"].removeprefix("/v2")

    def v1(self, path, body=None, status=200, **named):
        """Returns the JSON of the answer."""
        reply = self._request("GET" if body is None else "POST", f"/v1/{path}", body, named)
        assert reply.status == status, reply.text
        return reply.json

    def queue_size(self):
        return self.penstock.status()["notifications"]["queue"]


@dataclass
class Notification:
    headers: dict
    text: str

    @property
    def entity(self):
        return json.loads(self.text)["data"][0]


class Subscriber:
    """An HTTP server on loopback. A test replaces `answer`, which returns a status."""

    def __init__(self):
        self.attempts = 0
        self.accepted = []
        self.is_open = threading.Event()
        self.is_open.set()
        self._server = StubServer(self._take)
        self.url = f"{self._server.url}/changes"

    def answer(self, notification):
        return 200

    def _take(self, path, headers, body):
        notification = Notification(headers, body.decode())
        self.attempts += 1
        self.is_open.wait()
        status = self.answer(notification)
        if status == 200:
            self.accepted.append(notification)
        return status, b""

    def unique(self):
        """What was accepted, without the repeats that its id gives away."""
        by_id = {each.headers["Penstock-Notification-Id"]: each for each in list(self.accepted)}
        return list(by_id.values())

    def entities(self):
        return [each.entity for each in self.unique()]

    def wait_for_bodies(self, count):
        wait_until(lambda: len(self.unique()) >= count, f"{count} notifications have come")
        return [json.loads(each.text) for each in self.unique()]

    def history(self, attribute):
        """For each entity, the values that it was notified with."""
        seen = {}
        for each in self.entities():
            seen.setdefault(each["id"], []).append(each[attribute])
        return seen

    def wait_for(self, count):
        wait_until(lambda: len(self.entities()) >= count, f"{count} notifications have come")
        return self.entities()

    def close(self):
        self.is_open.set()
        self._server.close()
