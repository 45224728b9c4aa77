# Cases for a pipeline that has a web service enrich its records.
#
#   penstock test configs/tests/webhook.test.yaml

config: ../webhook.yaml

stubs:
  http: {reply: {colour: red}}

cases:
  - name: enriches a product and keeps its cost back
    records:
      - {id: pump, attributes: {title: Pump, cost: 12.50}}
    holds:
      webhook:
        pump: {title: Pump, colour: red}

  - name: ignores an older version that comes late
    records:
      - {id: pump, seq: 2, attributes: {title: New}}
      - {id: pump, seq: 1, attributes: {title: Old}}
    receives:
      webhook:
        - {id: pump, seq: 2}

  - name: skips a version that is obsolete before its turn
    at_once: true
    records:
      - {id: pump, seq: 1, attributes: {title: Old}}
      - {id: pump, seq: 2, attributes: {title: New}}
    receives:
      webhook:
        - {id: pump, seq: 2, attributes: {title: New, colour: red}}

  - name: deletes a product that is discontinued
    records:
      - {id: pump, attributes: {title: Pump}}
      - {id: pump, attributes: {title: Pump, discontinued: true}}
    receives:
      webhook:
        - {id: pump}
        - {id: pump, op: delete}

  - name: rides out an outage, and sets aside what the service refuses
    records:
      - {id: pump, attributes: {price: 40}}
      - {id: valve, attributes: {price: -1}}
    stubs:
      http:
        - {id: pump, status: 503, times: 20}
        - {when: price<0, status: 422, reply: {error: negative price}}
    holds:
      webhook:
        pump: {price: 40, colour: red}
    dead_letters:
      - {id: valve, stage: http, reason: negative price}
