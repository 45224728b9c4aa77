# Keeps a full-text index in step with a folder, and tells subscribers of each change. It needs no
# server.
#
#   DOCS=~/notes penstock run configs/quickstart.yaml
#   penstock search docs water pump

agents:
  docs:
    files:
      path: ${DOCS:-docs}
      exclude: [.git]
      interval: 5s

router:
  - send: documents

pipelines:
  index:
    from: documents
    stages:
      - register
      - extract
      - resequence
      - search_index: {name: docs, fields: [text]}
      - remove: text
      - update: {type: Document}
      - notify
