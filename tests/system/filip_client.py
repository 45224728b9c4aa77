"""Uses a broker through FiLiP, and prints what it finds. Arguments: its URL, and a receiver's."""

import json
import sys

from filip.clients.ngsi_v2 import ContextBrokerClient
from filip.models.base import FiwareHeader
from filip.models.ngsi_v2.context import ContextEntity
from filip.models.ngsi_v2.subscriptions import Subscription


def room(name, temperature):
    return ContextEntity(id=name, type="Room", temperature={"type": "Number", "value": temperature})


header = FiwareHeader(service="plant", service_path="/north")
with ContextBrokerClient(url=sys.argv[1], fiware_header=header) as client:
    client.post_entity(room("hall", 19))
    client.update(entities=[room(f"cell{n}", n) for n in range(30)], action_type="append")
    subject = {
        "entities": [{"id": "hall", "type": "Room"}],
        "condition": {"attrs": ["temperature"]},
    }
    notification = {"http": {"url": sys.argv[2]}}
    subscription = client.post_subscription(
        Subscription(subject=subject, notification=notification)
    )
    client.update_attribute_value(entity_id="hall", attr_name="temperature", value=31.5)
    client.delete_entity(entity_id="cell29", entity_type="Room")
    found = {
        "warm": [each.id for each in client.get_entity_list(q="temperature>26")],
        "hall": client.get_entity("hall").temperature.value,
        "types": [(each["type"], each["count"]) for each in client.get_entity_types()],
        "subscribed": [each.id for each in client.get_subscription_list()] == [subscription],
    }
    print(json.dumps(found))
