openapi: 3.1.0
info:
  title: Penstock
  version: 0.1.0
  description: >
    The routes below /api. The scope that each needs is in `x-scope`, and counts only if the
    configuration has tokens. A later release may add members to an answer.
servers:
  - url: http://127.0.0.1:8080
security:
  - token: []
  - {}

paths:
  /api/records:
    post:
      operationId: push
      summary: Push records
      x-scope: push
      parameters:
        - name: options
          in: query
          description: With it, the answer waits for the pipelines' backlog.
          schema: {enum: [flowControl]}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              oneOf:
                - $ref: "#/components/schemas/Record"
                - {type: array, items: {$ref: "#/components/schemas/Record"}}
          application/x-ndjson:
            schema: {type: string, description: A record on each line.}
      responses:
        "202":
          description: All are durable.
          content:
            application/json:
              schema:
                type: object
                required: [accepted]
                properties:
                  accepted: {type: integer}
        "400": {$ref: "#/components/responses/BadRequest"}
        "413": {$ref: "#/components/responses/Error", description: "None was accepted, as the request is too large."}
        "415": {$ref: "#/components/responses/Error", description: "None was accepted, as the request is compressed."}
        "429": {$ref: "#/components/responses/Later", description: "None was accepted, as the backlog is full."}
        "503": {$ref: "#/components/responses/Later", description: Some may have been written. Send all again.}
        default: {$ref: "#/components/responses/Error"}

  /api/status:
    get:
      operationId: status
      summary: The state of the whole deployment
      x-scope: read
      responses:
        "200":
          description: What a server has not told is null.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Status"}
        default: {$ref: "#/components/responses/Error"}

  /api/pipelines:
    get:
      operationId: pipelines
      summary: The router's rules and the pipelines' stages, with this process's counts
      x-scope: read
      responses:
        "200":
          description: It asks neither the queue nor the store.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Pipelines"}
        default: {$ref: "#/components/responses/Error"}

  /api/indexes:
    get:
      operationId: indexes
      summary: The embedded indexes
      x-scope: read
      responses:
        "200":
          description: In the order of their names.
          content:
            application/json:
              schema:
                type: object
                required: [indexes]
                properties:
                  indexes:
                    type: array
                    items:
                      type: object
                      required: [name]
                      properties:
                        name: {type: string}
        default: {$ref: "#/components/responses/Error"}

  /api/search/{index}:
    get:
      operationId: search
      summary: Search an embedded index
      x-scope: read
      parameters:
        - {name: index, in: path, required: true, schema: {type: string}}
        - name: q
          in: query
          description: All words must match. "A phrase" and prefix* work. Without any, it lists everything.
          schema: {type: string}
        - {name: limit, in: query, schema: {type: integer, minimum: 0, maximum: 10000}}
        - {name: offset, in: query, schema: {type: integer, minimum: 0, default: 0}}
        - {name: attributes, in: query, schema: {type: boolean, default: true}}
      responses:
        "200":
          description: The hits, the best first.
          content:
            application/json:
              schema:
                type: object
                required: [total, hits]
                properties:
                  total: {type: integer}
                  hits: {type: array, items: {$ref: "#/components/schemas/Hit"}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/Error", description: There is no such index.}
        default: {$ref: "#/components/responses/Error"}

  /api/trace:
    get:
      operationId: trace
      summary: What became of a record's versions
      x-scope: read
      parameters:
        - {name: id, in: query, required: true, schema: {type: string}}
        - name: limit
          in: query
          description: Versions for each pipeline.
          schema: {type: integer, minimum: 0, maximum: 1000, default: 20}
      responses:
        "200":
          description: An id that was never seen has no versions.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Trace"}
        "400": {$ref: "#/components/responses/BadRequest"}
        default: {$ref: "#/components/responses/Error"}

  /api/changes:
    get:
      operationId: changes
      summary: Wait for the events of tenants
      x-scope: read
      parameters:
        - {name: since, in: query, description: The `next` of the last answer., schema: {type: string}}
        - {name: tenants, in: query, description: A regular expression., schema: {type: string}}
        - name: kinds
          in: query
          explode: false
          schema: {type: array, items: {$ref: "#/components/schemas/EventKind"}}
        - {name: timeout, in: query, description: In seconds., schema: {type: integer, minimum: 0, maximum: 300, default: 30}}
        - {name: Last-Event-ID, in: header, description: "For a stream, in place of `since`.", schema: {type: string}}
      responses:
        "200":
          description: A long poll, or a stream if the request accepts one.
          content:
            application/json:
              schema:
                type: object
                required: [events, next]
                properties:
                  events: {type: array, items: {$ref: "#/components/schemas/Event"}}
                  next: {type: string}
            text/event-stream:
              schema: {type: string, description: An event in each `data` line.}
        "400": {$ref: "#/components/responses/BadRequest"}
        default: {$ref: "#/components/responses/Error"}

  /api/dead-letters:
    get:
      operationId: listDeadLetters
      summary: List the newest dead letters
      x-scope: read
      parameters:
        - $ref: "#/components/parameters/pipeline"
        - $ref: "#/components/parameters/stage"
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/reason"
        - $ref: "#/components/parameters/cursor"
        - {name: limit, in: query, schema: {type: integer, minimum: 0, maximum: 1000, default: 20}}
      responses:
        "200":
          description: A page, the oldest first.
          content:
            application/json:
              schema:
                type: object
                required: [total, dead_letters, next]
                properties:
                  total: {type: integer, description: "All that wait, whatever the filters."}
                  dead_letters: {type: array, items: {$ref: "#/components/schemas/DeadLetter"}}
                  next: {type: [string, "null"], description: The cursor for older ones.}
        "400": {$ref: "#/components/responses/BadRequest"}
        default: {$ref: "#/components/responses/Error"}

  /api/dead-letters/{handle}:
    get:
      operationId: showDeadLetter
      summary: One dead letter, however large
      x-scope: read
      parameters:
        - {name: handle, in: path, required: true, schema: {type: string}}
      responses:
        "200":
          description: The letter.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/DeadLetter"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/Error", description: No such letter waits.}
        default: {$ref: "#/components/responses/Error"}

  /api/dead-letters/replay:
    post:
      operationId: replayDeadLetters
      summary: Send dead letters again
      description: Say which in one way only, by `handles`, by filters or by `all`.
      x-scope: admin
      parameters:
        - $ref: "#/components/parameters/handles"
        - $ref: "#/components/parameters/all"
        - $ref: "#/components/parameters/pipeline"
        - $ref: "#/components/parameters/stage"
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/reason"
        - $ref: "#/components/parameters/cursor"
        - name: force
          in: query
          description: Also those that no gate keeps from overwriting something newer.
          schema: {type: boolean, default: false}
      responses:
        "200": {$ref: "#/components/responses/Settled"}
        "400": {$ref: "#/components/responses/BadRequest"}
        default: {$ref: "#/components/responses/Error"}

  /api/dead-letters/drop:
    post:
      operationId: dropDeadLetters
      summary: Give dead letters up
      description: Say which in one way only, by `handles`, by filters or by `all`.
      x-scope: admin
      parameters:
        - $ref: "#/components/parameters/handles"
        - $ref: "#/components/parameters/all"
        - $ref: "#/components/parameters/pipeline"
        - $ref: "#/components/parameters/stage"
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/reason"
        - $ref: "#/components/parameters/cursor"
      responses:
        "200": {$ref: "#/components/responses/Settled"}
        "400": {$ref: "#/components/responses/BadRequest"}
        default: {$ref: "#/components/responses/Error"}

  /api/resend:
    post:
      operationId: resend
      summary: Have agents send everything again
      x-scope: admin
      parameters:
        - {name: agents, in: query, required: true, explode: false, schema: {type: array, items: {type: string}}}
      responses:
        "202":
          description: The request is durable.
          content:
            application/json:
              schema:
                type: object
                required: [agents]
                properties:
                  agents: {type: array, items: {type: string}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/Error", description: There is no such agent.}
        "409": {$ref: "#/components/responses/Error", description: This process cannot reach the one that runs it.}
        default: {$ref: "#/components/responses/Error"}

  /api/reset:
    post:
      operationId: reset
      summary: Raise a source's epoch, after its seq has started again
      x-scope: admin
      parameters:
        - {name: source, in: query, required: true, schema: {type: string}}
        - {name: by, in: query, schema: {type: integer, minimum: 1, default: 1}}
      responses:
        "200":
          description: What is now added to the epochs of its records.
          content:
            application/json:
              schema:
                type: object
                required: [source, epoch]
                properties:
                  source: {type: string}
                  epoch: {type: integer}
        "400": {$ref: "#/components/responses/BadRequest"}
        default: {$ref: "#/components/responses/Error"}

  /api/reload:
    post:
      operationId: reload
      summary: Have this process read its configuration again
      x-scope: admin
      responses:
        "200":
          description: What has changed.
          content:
            application/json:
              schema:
                type: object
                required: [changes]
                properties:
                  changes: {type: array, items: {type: string}}
        "400": {$ref: "#/components/responses/BadRequest", description: The old configuration stays.}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}

  parameters:
    pipeline: {name: pipeline, in: query, description: That pipeline and its branches., schema: {type: string}}
    stage: {name: stage, in: query, description: Notifications have `delivery`., schema: {type: string}}
    id: {name: id, in: query, description: That record and the parts of its tree., schema: {type: string}}
    reason: {name: reason, in: query, description: Text that the reason has., schema: {type: string, minLength: 1}}
    cursor: {name: cursor, in: query, description: The `next` of the last answer., schema: {type: string}}
    handles: {name: handles, in: query, explode: false, schema: {type: array, items: {type: string}}}
    all: {name: all, in: query, schema: {type: boolean, default: false}}

  responses:
    Error:
      description: Such as 401 without a known token, 403 without the scope, or 503 while the queue is down.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Error"}
    BadRequest:
      description: The request has a fault, and nothing was done.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Error"}
    Later:
      description: Try again.
      headers:
        Retry-After: {required: true, schema: {type: integer}}
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Error"}
    Settled:
      description: Repeat the request with `next` as `cursor` until that is null.
      content:
        application/json:
          schema:
            type: object
            required: [refused, refusals, next]
            properties:
              replayed: {type: integer}
              dropped: {type: integer}
              refused: {type: integer}
              refusals:
                description: The first 100.
                type: array
                items:
                  type: object
                  required: [handle, id, reason]
                  properties:
                    handle: {type: string}
                    id: {type: string}
                    reason: {type: string}
              next: {type: [string, "null"]}
              waiting: {type: string, description: Why it has stopped early.}

  schemas:
    Error:
      type: object
      required: [error]
      properties:
        error: {type: string}
        line: {type: integer, description: The line of a pushed body that is at fault.}

    Record:
      type: object
      required: [id]
      additionalProperties: false
      properties:
        id: {type: [string, integer]}
        op: {$ref: "#/components/schemas/Operation"}
        seq: {type: integer, format: int64, minimum: 0}
        epoch: {type: integer, format: int64, minimum: 0}
        source: {type: string}
        parent: {type: string}
        attributes: {type: object}
        annotations: {type: object}
        attachments:
          type: object
          additionalProperties: {type: string, contentEncoding: base64}

    Operation: {enum: [put, patch, delete], default: put}

    Status:
      type: object
      required: [version, process, idle, queue, pushed, dead_letters, notifications, agents, pipelines]
      properties:
        version: {type: string}
        process: {type: string, description: "The one that answers, as PID@HOST."}
        idle: {type: boolean, description: "All acknowledged records and their notifications are finished, and no agent is busy."}
        queue:
          type: object
          required: [kind, error]
          properties:
            kind: {enum: [embedded, kafka]}
            error: {type: [string, "null"]}
        pushed: {type: integer}
        dead_letters: {type: [integer, "null"]}
        notifications:
          type: object
          required: [undelivered, queue]
          properties:
            undelivered: {type: [integer, "null"]}
            queue: {type: integer, description: What flow control goes by.}
        agents:
          type: object
          additionalProperties: {$ref: "#/components/schemas/AgentStatus"}
        pipelines:
          type: object
          additionalProperties: {$ref: "#/components/schemas/PipelineStatus"}

    AgentStatus:
      type: object
      required: [process, here, busy, resending, passes, pushed, failed, unchanged, skipped, waiting, problem]
      properties:
        process: {type: [string, "null"]}
        here: {enum: [running, standing_by, finished, null]}
        busy: {type: [boolean, "null"]}
        resending: {type: boolean}
        passes: {type: integer}
        pushed: {type: integer}
        failed: {type: integer}
        unchanged: {type: integer}
        skipped: {type: integer}
        waiting: {type: [string, "null"]}
        problem: {type: [string, "null"]}

    PipelineStatus:
      type: object
      description: The members from `concurrency` on are there only if this process runs it, and count since its start.
      required: [topic, partitions, lag, rate, oldest, consumers, idle_consumers, warning, running]
      properties:
        topic: {type: string}
        partitions: {type: [integer, "null"]}
        lag: {type: [integer, "null"]}
        rate: {type: [integer, "null"], description: "Records a second, over the last 10 s."}
        oldest:
          type: [object, "null"]
          required: [id, partition, offset, age_ms]
          properties:
            id: {type: [string, "null"]}
            partition: {type: integer}
            offset: {type: integer}
            age_ms: {type: integer}
        consumers:
          type: [array, "null"]
          items:
            type: object
            required: [process, partitions]
            properties:
              process: {type: [string, "null"]}
              partitions: {type: array, items: {type: integer}}
        idle_consumers: {type: integer}
        warning: {type: [string, "null"]}
        running: {type: boolean}
        concurrency: {type: integer}
        in_flight: {type: integer}
        received: {type: integer}
        delivered: {type: integer}
        deleted: {type: integer}
        superseded: {type: integer}
        filtered: {type: integer}
        failed: {type: integer}
        retried: {type: integer}
        children: {type: integer}
        orphans: {type: integer}
        expired: {type: integer}
        stale_sources:
          type: array
          items:
            type: object
            required: [source, dropped, remedy]
            properties:
              source: {type: string}
              dropped: {type: integer}
              remedy: {type: string}
        waiting: {type: [string, "null"]}

    Pipelines:
      type: object
      required: [process, clock_ms, router, pipelines]
      properties:
        process: {type: string}
        clock_ms: {type: integer, description: "A steady clock of that process, for making rates of the counts."}
        router:
          type: array
          items:
            type: object
            required: [when, send]
            properties:
              when: {type: [string, "null"]}
              send: {type: array, items: {type: string}}
        pipelines:
          description: Each comes before those that read what it publishes.
          type: array
          items:
            type: object
            required: [name, topic, stages]
            properties:
              name: {type: string}
              topic: {type: string}
              stages: {type: array, items: {$ref: "#/components/schemas/Stage"}}

    Stage:
      type: object
      required: [name, role, when, publishes, counts]
      properties:
        name: {type: string}
        role: {enum: [work, order, target]}
        when: {type: [string, "null"]}
        publishes: {type: array, items: {type: string}}
        counts:
          description: Since the start of this process, or null if it does not run the pipeline.
          type: [object, "null"]
          required: [in, in_flight, out, filtered, superseded, failed, abandoned, retried, cached, seconds]
          properties:
            in: {type: integer}
            in_flight: {type: integer}
            out: {type: integer}
            filtered: {type: integer}
            superseded: {type: integer}
            failed: {type: integer}
            abandoned: {type: integer}
            retried: {type: integer}
            cached: {type: integer}
            seconds: {type: number}

    Hit:
      type: object
      required: [id, score, title, snippet, seq, epoch]
      properties:
        id: {type: string}
        score: {type: number}
        title: {type: string}
        snippet: {type: string, description: "Matches are between `**`. It is not escaped for HTML."}
        seq: {type: integer}
        epoch: {type: integer}
        attributes: {type: object}

    Time: {type: [string, "null"], format: date-time}

    Trace:
      type: object
      required: [id, pipelines, dead_letters, trail]
      properties:
        id: {type: string}
        pipelines:
          type: object
          additionalProperties:
            type: object
            required: [topic, versions, unsearched, mark, mark_error]
            properties:
              topic: {type: string}
              versions: {type: array, items: {$ref: "#/components/schemas/Version"}}
              unsearched: {type: integer, description: Waiting records that were not looked through.}
              mark: {$ref: "#/components/schemas/Mark"}
              mark_error: {type: [string, "null"]}
        dead_letters:
          type: array
          items:
            type: object
            required: [handle, pipeline, stage, reason, time]
            properties:
              handle: {type: string}
              pipeline: {type: [string, "null"]}
              stage: {type: [string, "null"]}
              reason: {type: [string, "null"]}
              time: {$ref: "#/components/schemas/Time"}
        trail:
          type: object
          required: ["on", since]
          properties:
            "on": {type: boolean}
            since: {$ref: "#/components/schemas/Time"}

    Version:
      type: object
      required: [id, epoch, seq, sent, op, partition, offset, outcome, stage, reason, time, process]
      properties:
        id: {type: [string, "null"]}
        epoch: {type: integer}
        seq: {type: [integer, "null"]}
        sent: {$ref: "#/components/schemas/Time"}
        op: {$ref: "#/components/schemas/Operation"}
        partition: {type: integer}
        offset: {type: integer}
        outcome: {enum: [delivered, deleted, superseded, filtered, failed, retrying, waiting]}
        stage: {type: [string, "null"]}
        reason: {type: [string, "null"]}
        time: {$ref: "#/components/schemas/Time"}
        process: {type: [string, "null"]}

    Mark:
      type: [object, "null"]
      description: The highest version that the gate has let through.
      required: [id, epoch, seq, sent, action, children, time]
      properties:
        id: {type: [string, "null"]}
        epoch: {type: integer}
        seq: {type: [integer, "null"]}
        sent: {$ref: "#/components/schemas/Time"}
        action: {enum: [write, delete, none]}
        children: {type: integer}
        time: {$ref: "#/components/schemas/Time"}

    DeadLetter:
      type: object
      description: It has one of `record`, `value` and `size`.
      required: [handle, id, reason, pipeline, stage, position, time]
      properties:
        handle: {type: string}
        id: {type: string}
        reason: {type: string}
        pipeline: {type: string}
        stage: {type: string}
        position: {type: string}
        time: {type: string}
        record: {$ref: "#/components/schemas/Record"}
        value: {type: string, contentEncoding: base64, description: A message that is no record.}
        size: {type: integer, description: Of one that is too large to be shown here.}

    EventKind: {enum: [created, deleted, updated, definition_updated, resync]}

    Event:
      type: object
      required: [kind]
      properties:
        kind: {$ref: "#/components/schemas/EventKind"}
        tenant: {type: string}
        definition: {type: string}
