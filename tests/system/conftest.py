import os
import subprocess
import uuid
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest
from engines import GATE, Front, OpenSearch, Solr
from harness import Penstock
from ngsi import Broker, Subscriber
from provider import Provider
from pymongo import MongoClient
from receiver import Receiver
from relay import Relay
from web_sites import Crawl, Site, loopback_only


@pytest.fixture
def topic():
    """A name that no other test uses, for topics and as the prefix of Penstock's own."""
    return f"t{uuid.uuid4().hex[:12]}"


@pytest.fixture
def brokers():
    assert "KAFKA_BROKERS" in os.environ, "there is no Kafka; run the tests with scripts/test"
    return os.environ["KAFKA_BROKERS"]


@pytest.fixture
def kafka(brokers, topic):
    """The `queue` section for Kafka. A short session lets a restart take over sooner."""
    properties = {"session.timeout.ms": 4000, "heartbeat.interval.ms": 500}
    options = {"brokers": brokers, "partitions": 4, "prefix": topic, "properties": properties}
    return {"kafka": options}


@pytest.fixture
def database(topic):
    """A MongoDB database with the topic's name."""
    assert "MONGODB_URI" in os.environ, "there is no MongoDB; run the tests with scripts/test"
    with MongoClient(os.environ["MONGODB_URI"]) as client:
        yield client[topic]
        for name in client.list_database_names():
            if name.startswith(topic):  # Each tenant has one.
                client.drop_database(name)


@pytest.fixture
def mongodb(database):
    """The `store` section for MongoDB."""
    return {"mongodb": {"uri": os.environ["MONGODB_URI"], "database": database.name}}


@pytest.fixture
def proxy(mongodb):
    """Stands between MongoDB and the store that `mongodb` describes, and can be cut."""
    with closing(Relay(os.environ["MONGODB_URI"])) as own:
        options = "directConnection=true&serverSelectionTimeoutMS=50"
        mongodb["mongodb"]["uri"] = f"mongodb://{urlsplit(own.url).netloc}/?{options}"
        yield own


@pytest.fixture(params=["embedded", "servers"])
def back_ends(request):
    """The `queue` and `store` sections: both embedded, or Kafka and MongoDB."""
    if request.param == "embedded":
        return {}
    return {"queue": request.getfixturevalue("kafka"), "store": request.getfixturevalue("mongodb")}


@pytest.fixture(params=["embedded", "kafka"])
def queue(request):
    return "embedded" if request.param == "embedded" else request.getfixturevalue("kafka")


@pytest.fixture
def receiver():
    own = Receiver()
    yield own
    own.close()


@pytest.fixture(params=["embedded", "mongodb"])
def store(request):
    return "embedded" if request.param == "embedded" else request.getfixturevalue("mongodb")


@pytest.fixture
def make_subscriber():
    made = []

    def make():
        made.append(Subscriber())
        return made[-1]

    yield make
    for each in made:
        each.close()


@pytest.fixture
def subscriber(make_subscriber):
    return make_subscriber()


@pytest.fixture
def make_provider():
    with ExitStack() as stack:
        yield lambda *entities: stack.enter_context(closing(Provider(entities)))


@pytest.fixture
def make_broker(make_penstock):
    """Starts a process as an NGSIv2 broker. Further keywords are keys of the section `broker`."""

    def start(store="embedded", *arguments, **options):
        return Broker(make_penstock({"store": store, "broker": options}).start(*arguments))

    return start


@pytest.fixture
def broker(make_broker, store):
    return make_broker(store)


@pytest.fixture
def make_penstock(tmp_path):
    made = []

    def make(config, env=None):
        made.append(Penstock(tmp_path / f"penstock{len(made)}", config, env))
        return made[-1]

    yield make
    for each in made:
        each.kill()
        print(each.log)


@pytest.fixture
def pipeline(make_penstock, topic):
    """Starts a process with one pipeline, "p". Further keywords are top-level keys."""

    def start(stages, options=None, **top):
        own = {"from": topic, "stages": stages, **(options or {})}
        return make_penstock({"pipelines": {"p": own}, **top}).start()

    return start


@pytest.fixture
def site():
    own = Site()
    yield own
    own.close()


@pytest.fixture
def other_site():
    own = Site()
    yield own
    own.close()


@pytest.fixture
def make_crawl(make_penstock, site):
    with loopback_only() as env:
        yield lambda back_ends=None, **options: Crawl(
            make_penstock({}, env), site, back_ends or {}, options
        )


@pytest.fixture
def opensearch(topic):
    with closing(OpenSearch(topic)) as own:
        yield own


@pytest.fixture
def bare_solr(topic):
    """The core does not exist yet."""
    with closing(Solr(topic)) as own:
        yield own


@pytest.fixture
def solr(bare_solr):
    return bare_solr.create()


@pytest.fixture
def make_front():
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(closing(Front(*arguments)))


@pytest.fixture
def run_once(make_penstock, topic):
    """Runs a process with one stage and no records."""

    def run(stage):
        config = {"pipelines": {"p": {"from": topic, "stages": [*GATE, stage]}}}
        return make_penstock(config).run_until_idle()

    return run


@pytest.fixture
def identity(tmp_path):
    """The `tls` section for a certificate that signs itself."""
    command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    command += " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out own.pem"
    subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    own, key = str(tmp_path / "own.pem"), str(tmp_path / "key.pem")
    return {"ca": own, "certificate": own, "key": key}
