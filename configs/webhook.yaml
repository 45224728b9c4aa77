# Takes records over HTTP, has a slow service enrich 64 at a time, and delivers only the right
# version of each.
#
#   penstock run configs/webhook.yaml
#   penstock push --id sku --seq updated_at products.jsonl

pipelines:
  products:
    from: products
    concurrency: 64
    stages:
      - register
      - filter: "!discontinued"
      - http:
          url: ${ENRICH_URL:-http://127.0.0.1:9000/enrich}
          timeout: 10s
      - remove: [cost]
      - resequence: {max_staleness: 5s}
      - webhook:
          url: ${SINK_URL:-http://127.0.0.1:9000/sink}
