"""A context provider whose answers a test decides."""

import json
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def entity(name, kind="T", **values):
    """In the normalized form."""
    attributes = {k: {"type": "Number", "value": v, "metadata": {}} for k, v in values.items()}
    return {"id": name, "type": kind, **attributes}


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
        own = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_POST(self):
                given = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                call = Call(self.path, dict(self.headers), given)
                own.calls.append(call)
                own.is_open.wait()
                status, body = own.answer(call)
                content = body if isinstance(body, bytes) else json.dumps(body).encode()
                self.send_response(status)
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content)

            def log_message(self, *_):
                pass

        class Server(ThreadingHTTPServer):
            request_queue_size = 256

            def handle_error(self, *_):
                """A call that has timed out leaves a broken connection."""

        self._server = Server(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/v2"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def answer(self, call):
        return (200, self.entities) if "/op/query" in call.path else (204, b"")

    def bodies(self):
        return [each.body for each in self.calls]

    def close(self):
        self.is_open.set()
        self._server.shutdown()
        self._server.server_close()
