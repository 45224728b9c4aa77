# Three pipelines with the ledger in MongoDB. Each runs in any number of processes:
#
#   penstock run configs/set-ups/shared-map.yaml --only front
#   penstock run configs/set-ups/shared-map.yaml --only work --listen 127.0.0.1:0
#   penstock run configs/set-ups/shared-map.yaml --only gate --listen 127.0.0.1:0

queue:
  kafka:
    brokers: ${KAFKA_BROKERS:-localhost:9092}
    prefix: ${NAME:-shop}
    properties: {session.timeout.ms: "${SESSION_MS:-10000}", heartbeat.interval.ms: 1000}
store:
  mongodb:
    uri: ${MONGODB_URI:-mongodb://localhost}
    database: ${NAME:-shop}

pipelines:
  front:
    from: ${NAME:-shop}-products
    stages:
      - register
      - publish: ${NAME:-shop}-registered
  work:
    from: ${NAME:-shop}-registered
    stages:
      - split: variants
      - http: ${ENRICH_URL:-http://127.0.0.1:9000/enrich}
      - publish: ${NAME:-shop}-enriched
  gate:
    from: ${NAME:-shop}-enriched
    stages:
      - resequence
      - webhook: ${SINK_URL:-http://127.0.0.1:9000/sink}
