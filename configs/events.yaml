# A broker that calls a service whenever a tenant comes or goes, or one of its subscriptions changes.
#
#   JOB_URL=http://127.0.0.1:9000/jobs build/penstock run configs/events.yaml

agents:
  tenants:
    events: {kinds: [created, deleted, definition_updated]}

pipelines:
  jobs:
    from: jobs
    stages:
      - register
      - resequence
      - webhook:
          url: ${JOB_URL:-http://127.0.0.1:9000/jobs}
