# The router sends a copy of each record to a second topic, where it registers at once. So the slow
# pipeline skips a version for a newer one that lies anywhere in its backlog, not only in its
# read-ahead. That takes records with a seq, and a max_staleness longer than the wait.
#
#   penstock run configs/set-ups/mirror-queue.yaml

queue:
  kafka:
    brokers: ${KAFKA_BROKERS:-localhost:9092}
    prefix: ${NAME:-shop}
    properties: {session.timeout.ms: "${SESSION_MS:-10000}", heartbeat.interval.ms: 1000}

router:
  - send: ["${NAME:-shop}-products", "${NAME:-shop}-mirror"]

pipelines:
  mirror:
    from: ${NAME:-shop}-mirror
    stages:
      - register: {gates: products}
  products:
    from: ${NAME:-shop}-products
    stages:
      - http: ${ENRICH_URL:-http://127.0.0.1:9000/enrich}
      - resequence: {max_staleness: 1h}
      - webhook: ${SINK_URL:-http://127.0.0.1:9000/sink}
