"""Takes a picture of the console of a real process under load, for scripts/console-picture."""

import asyncio
import itertools
import random
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from browser import Browser
from harness import Penstock
from receiver import Receiver

SECONDS = 14
MOST_BYTES = 150_000


def shop(receiver):
    """Products go through a slow service into an index, and from there to a webhook."""
    enrich = [receiver.http, "resequence", {"search_index": "products"}, {"publish": "changes"}]
    return {
        "pipelines": {
            "catalog": {
                "from": "products",
                "concurrency": 32,
                "stages": ["register", {"filter": "price>0"}, *enrich],
            },
            "shops": {"from": "changes", "stages": ["register", "resequence", receiver.webhook]},
        }
    }


async def slowly(record):
    await asyncio.sleep(0.1)
    return {"category": "pumps"}


def keep_pushing(penstock, seconds):
    """Up to 1,000 versions a second of 900 products, which is more than the service takes."""
    chance, seqs = random.Random(1), itertools.count(1)
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        penstock.push(
            *(
                {
                    "id": f"product/{chance.randrange(900)}",
                    "seq": next(seqs),
                    "attributes": {"title": "Water pump", "price": chance.randrange(50)},
                }
                for _ in range(50)
            )
        )
        time.sleep(0.05)


def main(picture):
    with ExitStack() as stack:
        receiver = stack.enter_context(closing(Receiver()))
        receiver.on_enrich = slowly
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        penstock = Penstock(folder / "penstock", shop(receiver))
        stack.callback(penstock.kill)
        penstock.start()
        browser = stack.enter_context(closing(Browser()))
        browser.emulate(height=906)
        browser.open(penstock)
        keep_pushing(penstock, SECONDS)
        browser.wait_for("http", ".bottleneck")
        png = browser.driver.get_screenshot_as_png()
    assert len(png) < MOST_BYTES, f"the picture has {len(png)} bytes; show less"
    Path(picture).write_bytes(png)


if __name__ == "__main__":
    main(sys.argv[1])
