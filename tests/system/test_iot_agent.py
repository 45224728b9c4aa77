"""FIWARE's own library for IoT agents, with Penstock as its broker."""

import http.client
import json
import os
import re
import socket
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from harness import PATIENCE, wait_until

PLACE = {"Fiware_Service": "plant", "Fiware_ServicePath": "/north"}
DEVICE = {
    "device_id": "pump-1",
    "apikey": "key",
    "entity_name": "Pump1",
    "entity_type": "Pump",
    "attributes": [{"object_id": "f", "name": "flow", "type": "Number"}],
    "lazy": [{"name": "serial", "type": "Text"}],
    "commands": [{"name": "start", "type": "command"}],
}


class Agent:
    def __init__(self, broker, output):
        assert "IOT_AGENT_MODULES" in os.environ, (
            "there is no agent; run the tests with scripts/test"
        )
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        script = Path(__file__).with_name("iot_agent.js")
        self.output = output
        with output.open("w") as sink:
            self.process = subprocess.Popen(
                ["node", script, broker.penstock.url, str(self.port)],
                stdin=subprocess.PIPE,
                stdout=sink,
                env=os.environ | {"NODE_PATH": os.environ["IOT_AGENT_MODULES"]},
            )

    def said(self):
        assert self.process.poll() is None, "the agent has ended"
        return [json.loads(each) for each in re.findall("^> (.*)\n", self.output.read_text(), re.M)]

    def provision(self, method, path, body=None):
        headers = {name.replace("_", "-"): value for name, value in PLACE.items()}
        headers["Content-Type"] = "application/json"
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as link:
            link.request(method, f"/iot/devices{path}", body and json.dumps(body), headers)
            reply = link.getresponse()
            assert reply.status < 300, reply.read()

    def hear(self, **news):
        self.process.stdin.write(json.dumps({"device": "pump-1", **news}).encode() + b"\n")
        self.process.stdin.flush()

    def close(self):
        self.process.kill()
        self.process.communicate()


@pytest.fixture
def agent(broker, tmp_path):
    with closing(Agent(broker, tmp_path / "agent.jsonl")) as own:
        wait_until(own.said, "the agent is ready")
        yield own


def test_a_device_is_provisioned_measures_and_takes_a_command(broker, agent, subscriber):
    def value(name):
        return broker.call("GET", f"/entities/Pump1/attrs/{name}", **PLACE).json.get("value")

    agent.provision("POST", "", {"devices": [DEVICE]})
    (registration,) = broker.get("/registrations", **PLACE)
    assert set(registration["dataProvided"]["attrs"]) == {"serial", "start"}

    subject = {"entities": [{"idPattern": ".*"}], "condition": {"attrs": ["flow"]}}
    wish = {"subject": subject, "notification": {"http": {"url": subscriber.url}}}
    broker.do("POST", "/subscriptions", wish, **PLACE)
    agent.hear(attributes=[{"name": "f", "type": "Number", "value": 12.5}])
    (notified,) = subscriber.wait_for(1)
    assert (notified["id"], notified["flow"]["value"]) == ("Pump1", 12.5)

    command = {"start": {"type": "command", "value": {"speed": 3}}}
    assert broker.call("PATCH", "/entities/Pump1/attrs?type=Pump", command, **PLACE).status == 204
    (got,) = agent.said()[1:]
    assert got["id"] == "Pump1"
    assert [(each["name"], each["value"]) for each in got["commands"]] == [("start", {"speed": 3})]
    wait_until(lambda: value("start_status") == "PENDING", "the agent has noted the command")
    agent.hear(command="start", result="running")
    wait_until(lambda: value("start_status") == "OK", "the agent has reported the result")

    whole = broker.get("/entities/Pump1?options=keyValues", **PLACE)
    assert {"flow": 12.5, "serial": "A-17", "start_info": "running"}.items() <= whole.items()

    agent.provision("DELETE", "/pump-1")
    assert broker.get("/registrations", **PLACE) == []
