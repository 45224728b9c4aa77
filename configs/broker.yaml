# Penstock as a plain NGSIv2 broker, on the port that FIWARE clients expect.
#
#   build/penstock run configs/broker.yaml
#
# To open an Orion's database instead, add:
#
#   store: {mongodb: {uri: "mongodb://localhost", database: orion}}

listen: 127.0.0.1:1026

broker:
  cache_refresh: 60s
  delivery: {timeout: 10s, max_backoff: 30s, give_up_after: 24h}
