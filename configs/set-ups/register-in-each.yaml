# Each pipeline registers its own records. This is the one to start with: it needs no further topic.
#
#   penstock run configs/set-ups/register-in-each.yaml

queue:
  kafka:
    brokers: ${KAFKA_BROKERS:-localhost:9092}
    prefix: ${NAME:-shop}
    properties: {session.timeout.ms: "${SESSION_MS:-10000}", heartbeat.interval.ms: 1000}

router:
  - when: source==archive
    send: ${NAME:-shop}-archive
  - send: ${NAME:-shop}-products

pipelines:
  products:
    from: ${NAME:-shop}-products
    stages:
      - register
      - http: ${ENRICH_URL:-http://127.0.0.1:9000/enrich}
      - resequence
      - webhook: ${SINK_URL:-http://127.0.0.1:9000/sink}
  archive:
    from: ${NAME:-shop}-archive
    stages:
      - register
      - resequence
      - search_index: archive
