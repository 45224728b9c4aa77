# One pipeline registers everything, and the others read what it publishes. So the versions are
# declared in one place, and a record that never reaches a gate is reported.
#
#   penstock run configs/set-ups/sole-listener.yaml

queue:
  kafka:
    brokers: ${KAFKA_BROKERS:-localhost:9092}
    prefix: ${NAME:-shop}
    properties: {session.timeout.ms: "${SESSION_MS:-10000}", heartbeat.interval.ms: 1000}

pipelines:
  listener:
    from: ${NAME:-shop}-products
    stages:
      - register
      - publish: ${NAME:-shop}-registered
  products:
    from: ${NAME:-shop}-registered
    stages:
      - http: ${ENRICH_URL:-http://127.0.0.1:9000/enrich}
      - resequence
      - webhook: ${SINK_URL:-http://127.0.0.1:9000/sink}
  search:
    from: ${NAME:-shop}-registered
    stages:
      - resequence
      - search_index
