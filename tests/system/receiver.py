"""The other end of the `http` and `webhook` stages."""

import asyncio
import json
import socket
import threading
import urllib.request

from harness import wait_until


class Receiver:
    """An HTTP server on loopback. `/sink` keeps what it accepts, and `/enrich` answers with JSON.

    A test replaces `on_sink`, which returns a status, or `on_enrich`, which returns the reply.
    """

    def __init__(self):
        self.delivered = []
        self.enriching = 0
        self.most_enriching = 0
        self._connections = 0
        self._socket = socket.create_server(("127.0.0.1", 0), backlog=2048)
        self.url = f"http://127.0.0.1:{self._socket.getsockname()[1]}"
        self._closing = asyncio.Event()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    async def on_sink(self, record):
        return 200

    async def on_enrich(self, record):
        return {}

    @property
    def http(self):
        return {"http": {"url": f"{self.url}/enrich"}}

    @property
    def webhook(self):
        return {"webhook": {"url": f"{self.url}/sink"}}

    def state(self):
        """What a target that applies each delivery as it comes would hold."""
        held = {}
        for record in self.delivered:
            if record["op"] == "delete":
                held.pop(record["id"], None)
            else:
                before = held.get(record["id"], {}) if record["op"] == "patch" else {}
                held[record["id"]] = before | record["attributes"]
        return held

    def regressions(self):
        """The deliveries that were older than one before them."""
        highest, found = {}, []
        for record in self.delivered:
            version = (record["epoch"], record["seq"])
            if version < highest.setdefault(record["id"], version):
                found.append(record)
            highest[record["id"]] = max(highest[record["id"]], version)
        return found

    def wait_disconnected(self):
        """Waits until all that a killed process had sent is handled."""
        # Connections are accepted in order, so after this one none is still waiting.
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        opener.open(f"{self.url}/ping", b"{}").close()
        wait_until(lambda: self._connections == 0, "its connections are closed")

    def close(self):
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    def _run(self):
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._listen())

    async def _listen(self):
        server = await asyncio.start_server(self._serve, sock=self._socket, backlog=2048)
        await self._closing.wait()
        server.close()

    async def _serve(self, reader, writer):
        self._connections += 1
        try:
            while True:
                head = (await reader.readuntil(b"\r\n\r\n")).decode().lower()
                length = int(head.split("content-length:")[1].split()[0])
                record = json.loads(await reader.readexactly(length))
                status, reply = await self._answer(head.split()[1], record)
                body = json.dumps(reply)
                writer.write(
                    f"HTTP/1.1 {status} -\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()
                )
        except (asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError):
            writer.close()
        finally:
            self._connections -= 1

    async def _answer(self, path, record):
        if path == "/sink":
            status = await self.on_sink(record)
            if status == 200:
                self.delivered.append(record)
            return status, {}
        if path != "/enrich":
            return 200, {}
        self.enriching += 1
        self.most_enriching = max(self.most_enriching, self.enriching)
        try:
            return 200, await self.on_enrich(record)
        finally:
            self.enriching -= 1


class Latch:
    """Holds a receiver's answers until the test opens it."""

    def __init__(self):
        self.is_open = False

    def open(self):
        self.is_open = True

    def then(self, answer):
        async def handler(record):
            while not self.is_open:
                await asyncio.sleep(0.01)
            return answer

        return handler
