# Reads plain keyed JSON that any producer has written, in any order, and publishes only the newest
# state of each key.
#
#   penstock run configs/kafka.yaml
#   echo 'c1={"name":"Ada","revision":2}' | kcat -P -b localhost:9092 -t customers -K=
#   kcat -C -b localhost:9092 -t customers-latest -K=

queue:
  kafka:
    brokers: ${KAFKA_BROKERS:-localhost:9092}
    partitions: 8

pipelines:
  customers:
    from: ${FROM_TOPIC:-customers}
    stages:
      - register: {seq: revision}
      - rename: {from: name, to: display_name}
      - set: {fields: {checked: true}}
      - resequence
      - publish: ${TO_TOPIC:-customers-latest}
