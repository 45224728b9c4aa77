# Kafka sends all versions of an id to one process, which resequences them in its own memory. When
# a partition moves, its marks are lost, so this takes a fenced target, and no splits or patches.
# Run it any number of times:
#
#   penstock run configs/set-ups/keyed-routing.yaml --listen 127.0.0.1:0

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
  products:
    from: ${NAME:-shop}-products
    stages:
      - register
      - http: ${ENRICH_URL:-http://127.0.0.1:9000/enrich}
      - resequence: {ledger: memory}
      - mongodb:
          uri: ${MONGODB_URI:-mongodb://localhost}
          database: ${NAME:-shop}
          collection: products
