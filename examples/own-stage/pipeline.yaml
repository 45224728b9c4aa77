# Indexes a folder, with the number of words of each file.
#
#   DOCS=~/notes my-penstock run pipeline.yaml --until-idle
#   my-penstock search docs pump --json

agents:
  docs:
    files: {path: "${DOCS:-docs}"}

router:
  - send: documents

pipelines:
  index:
    from: documents
    stages:
      - register
      - extract
      - word_count: {field: text}
      - resequence
      - search_index: {name: docs, fields: [text]}
