# The configuration of penstock.service. It keeps a full-text index in step with a folder, which the
# user `penstock` must be able to read. /usr/share/doc/penstock/examples has others.
#
#   penstock check /etc/penstock/penstock.yaml
#   systemctl enable --now penstock
#   penstock search docs water pump --url http://127.0.0.1:8080
#
# Anyone can read this file. Put secrets in /etc/penstock/environment, as NAME=value with mode 600,
# and name them here as variables.

data_dir: ${STATE_DIRECTORY:-/var/lib/penstock}
listen: 127.0.0.1:8080

agents:
  docs:
    files: {path: /srv/documents, watch: true}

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
