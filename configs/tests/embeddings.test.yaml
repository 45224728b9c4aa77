# Cases for a pipeline that cuts documents into chunks. They need neither the model nor MongoDB.
#
#   penstock test configs/tests/embeddings.test.yaml

config: ../embeddings.yaml

stubs:
  exec: {reply: {merge: {vector: [0.6, 0.8]}}}

cases:
  - name: embeds the text of a page
    records:
      - &page
        id: pump.html
        attachments:
          content:
            text: <!DOCTYPE html><title>Pump</title><p>Prime it before use.</p>
    match: partial
    holds:
      mongodb:
        pump.html#0: {title: Pump, text: Prime it before use., vector: [0.6, 0.8]}

  - name: deletes the chunks with their page
    records:
      - *page
      - {id: pump.html, op: delete}
    holds:
      mongodb: {}
