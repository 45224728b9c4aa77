"""Sends the same fast-changing records through a slow stage three ways, and measures each.

Usage: compare.py PROGRAM. `scripts/quickstart --compare` runs it.
"""

import json
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

PRODUCTS = 40
UPDATES = 400
CONCURRENCY = 64
SHORTEST_CALL, LONGEST_CALL = 0.005, 0.035
PATIENCE = 120

Record = dict[str, Any]


@dataclass
class Way:
    name: str
    concurrency: int
    has_resequencer: bool


WAYS = [
    Way("One at a time", 1, False),
    Way("Concurrent, without the resequencer", CONCURRENCY, False),
    Way("Concurrent, with the resequencer", CONCURRENCY, True),
]


def price_changes() -> list[Record]:
    """Each says how long its call takes, so that every way meets the same delays."""
    chance = random.Random(1)
    return [
        {
            "id": f"product-{chance.randrange(PRODUCTS)}",
            "seq": seq,
            "attributes": {"price": seq, "delay": chance.uniform(SHORTEST_CALL, LONGEST_CALL)},
        }
        for seq in range(1, UPDATES + 1)
    ]


class Shop(ThreadingHTTPServer):
    """`/enrich` is the slow service, and `/store` a target that keeps whatever came last."""

    request_queue_size = 4 * CONCURRENCY

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), ShopHandler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.calls: list[str] = []
        self.prices: dict[str, int] = {}
        self.last_write = 0.0
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def take(self, path: str, record: Record) -> None:
        if path == "/enrich":
            self.calls.append(record["id"])
            time.sleep(record["attributes"]["delay"])
        else:
            self.prices[record["id"]] = record["attributes"]["price"]
            self.last_write = time.monotonic()

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class ShopHandler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Shop

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.take(self.path, json.loads(body))
        self.send_response(200)
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"{}")

    def log_message(self, *_: object) -> None:
        pass


def ask(url: str, body: object = None) -> Any:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    content = None if body is None else json.dumps(body).encode()
    with opener.open(url, content, PATIENCE) as reply:
        return json.load(reply)


@contextmanager
def running(program: str, way: Way, shop: Shop) -> Iterator[str]:
    """Yields its address."""
    enrich, store = {"http": f"{shop.url}/enrich"}, {"webhook": f"{shop.url}/store"}
    stages = ["register", enrich, "resequence", store] if way.has_resequencer else [enrich, store]
    pipeline = {"from": "prices", "concurrency": way.concurrency, "stages": stages}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "shop.yaml").write_text(json.dumps({"pipelines": {"shop": pipeline}}))
        log = Path(folder, "log")
        command = [program, "run", "shop.yaml", "--listen", "127.0.0.1:0"]
        with log.open("w") as sink, subprocess.Popen(command, cwd=folder, stderr=sink) as process:
            try:
                while not (found := re.search(r"listening on (\S+)\n", log.read_text())):
                    if process.poll() is not None:
                        sys.exit(f"Penstock did not start:\n{log.read_text()}")
                    time.sleep(0.02)
                yield found[1]
            finally:
                process.terminate()


def measure(program: str, way: Way, records: list[Record]) -> str:
    """The time runs from the push until the target's last write."""
    with closing(Shop()) as shop, running(program, way, shop) as url:
        start = time.monotonic()
        ask(f"{url}/api/records", records)
        while not ask(f"{url}/api/status")["idle"]:
            if time.monotonic() > start + PATIENCE:
                sys.exit(f"{way.name}: not finished after {PATIENCE} s")
            time.sleep(0.05)
    newest = {each["id"]: each["attributes"]["price"] for each in records}
    stale = sum(shop.prices.get(name) != price for name, price in newest.items())
    seconds = shop.last_write - start
    return f"{seconds:7.2f} s {len(shop.calls):7} {f'{stale} of {len(newest)}':>15}"


def main() -> None:
    records = price_changes()
    print(
        f"{UPDATES} price changes of {PRODUCTS} products arrive in one burst, the best case for "
        "skipping work.\nThey go through a web service that takes "
        f"{SHORTEST_CALL * 1000:.0f} to {LONGEST_CALL * 1000:.0f} ms, and on to a shop that keeps "
        f"whatever\ncomes last. Concurrent is {CONCURRENCY} at once.\n"
    )
    print(f"{'':36} {'Time':>9} {'Calls':>7} {'Stale products':>15}", flush=True)
    for way in WAYS:
        print(f"{way.name:36} {measure(sys.argv[1], way, records)}", flush=True)


if __name__ == "__main__":
    main()
