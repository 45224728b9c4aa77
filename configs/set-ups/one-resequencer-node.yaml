# One process registers and resequences, with the ledger in its data folder, and any number do the
# slow work. It needs no MongoDB.
#
#   penstock run configs/set-ups/one-resequencer-node.yaml --only front,gate
#   penstock run configs/set-ups/one-resequencer-node.yaml --only work --listen 127.0.0.1:0 --data-dir work1

queue:
  kafka:
    brokers: ${KAFKA_BROKERS:-localhost:9092}
    prefix: ${NAME:-shop}
    properties: {session.timeout.ms: "${SESSION_MS:-10000}", heartbeat.interval.ms: 1000}

pipelines:
  front:
    from: ${NAME:-shop}-products
    stages:
      - register
      - publish: ${NAME:-shop}-registered
  work:
    from: ${NAME:-shop}-registered
    stages:
      - http: ${ENRICH_URL:-http://127.0.0.1:9000/enrich}
      - publish: ${NAME:-shop}-enriched
  gate:
    from: ${NAME:-shop}-enriched
    stages:
      - resequence
      - webhook: ${SINK_URL:-http://127.0.0.1:9000/sink}
