openapi: 3.1.0
info:
  title: makespan
  description: Spreads jobs over machines so that the last machine finishes early. Bodies are read as JSON whatever their Content-Type. Unknown fields and query parameters are refused. Expect new fields in answers.
  version: 0.1.0
paths:
  /v1/sessions:
    get:
      tags:
      - Sessions
      summary: List sessions, newest first
      operationId: list_sessions
      parameters:
      - name: limit
        in: query
        description: 100 by default
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      - name: cursor
        in: query
        description: The `next_cursor` of the page before
        required: false
        schema:
          type: string
      - name: search
        in: query
        description: Those with this text in their id or name, or in the run, commit or branch of a queue's build
        required: false
        schema:
          type: string
      - name: ignore_case
        in: query
        description: For `search`
        required: false
        schema:
          type: boolean
      - name: exact
        in: query
        description: 'For `search`: the text is the whole id or name'
        required: false
        schema:
          type: boolean
      responses:
        '200':
          description: A page
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SessionPage'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    post:
      tags:
      - Sessions
      summary: Open a session
      description: The same id with the same parameters gives the existing session, so every client may create it.
      operationId: create_session
      parameters:
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewSession'
        required: true
      responses:
        '200':
          description: It existed
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        '201':
          description: Created
          headers:
            Location:
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/sessions/{id}:
    get:
      tags:
      - Sessions
      summary: Read a session
      operationId: get_session
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The session
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    delete:
      tags:
      - Sessions
      summary: Delete a session and its jobs
      operationId: delete_session
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '204':
          description: Deleted; the id is free again
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/sessions/{id}/jobs:
    get:
      tags:
      - Jobs
      summary: List assignments by index
      description: 'With `Accept: text/csv`, all of them are sent as CSV, whatever `limit` and `cursor` say.'
      operationId: list_jobs
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: machine
        in: query
        description: Only this machine's
        required: false
        schema:
          type: integer
          format: int32
          maximum: 999999
          minimum: 0
      - name: id
        in: query
        description: Only the job with this id, which is found in constant time
        required: false
        schema:
          type: string
      - name: search
        in: query
        description: Only those with this text in their id
        required: false
        schema:
          type: string
      - name: ignore_case
        in: query
        description: For `search`
        required: false
        schema:
          type: boolean
      - name: exact
        in: query
        description: 'For `search`: the text is the whole id'
        required: false
        schema:
          type: boolean
      - name: limit
        in: query
        description: 1,000 by default
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      - name: cursor
        in: query
        description: The `next_cursor` of the page before
        required: false
        schema:
          type: string
      responses:
        '200':
          description: A page
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AssignmentPage'
            text/csv:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    post:
      tags:
      - Jobs
      summary: Place a job
      description: |-
        The answer is final, and is given only once it is stored. The same id and size again give the
        first answer, so only a request with an id is safe to retry.
      operationId: place_job
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Job'
        required: true
      responses:
        '200':
          description: 'A retry: the first assignment'
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Assignment'
        '201':
          description: Placed
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Assignment'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`session-complete` or `too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/sessions/{id}/jobs/{index}:
    get:
      tags:
      - Jobs
      summary: Read one assignment
      operationId: get_job
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: index
        in: path
        required: true
        schema:
          type: integer
          format: int32
          minimum: 0
        example: 0
      responses:
        '200':
          description: The assignment
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Assignment'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/sessions/{id}/batches:
    post:
      tags:
      - Jobs
      summary: Place many jobs, all or none
      description: |-
        Known ids are answered as retries. With `Content-Type: text/csv`, `text/tab-separated-values` or
        `application/xml`, the body is a job file in any form that the command line reads (send it with
        `curl --data-binary`), and the options are query parameters.
      operationId: place_batch
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      - name: order
        in: query
        description: For a file only
        required: false
        schema:
          $ref: '#/components/schemas/Order'
      - name: seed
        in: query
        description: For a file only
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      - name: size_column
        in: query
        description: 'For a file only: a name, or a number from 1'
        required: false
        schema:
          type: string
      - name: id_column
        in: query
        description: 'For a file only: a name, a number from 1, or `none`'
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewBatch'
          application/xml:
            schema:
              type: string
            example: <testcase name='export' time='2'/>
          text/csv:
            schema:
              type: string
            example: |
              name,seconds
              login,3.5
          text/tab-separated-values:
            schema:
              type: string
            example: "name\tseconds\nsearch\t8\n"
        required: true
      responses:
        '200':
          description: Placed
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Assignments'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`session-complete` or `too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/sessions/{id}/close:
    post:
      tags:
      - Sessions
      summary: Complete a session with the jobs that it has
      operationId: close_session
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The session, now complete
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/sessions/{id}/loads:
    get:
      tags:
      - Views
      summary: Each machine's load
      operationId: get_loads
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The loads
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Loads'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/sessions/{id}/anticipated-loads:
    get:
      tags:
      - Views
      summary: Loads with placeholders, and the algorithm's estimates
      operationId: get_anticipated_loads
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The anticipated loads
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AnticipatedLoads'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/sessions/{id}/result:
    get:
      tags:
      - Views
      summary: How close the schedule is to the optimum
      description: For the jobs so far. The same jobs always give the same result.
      operationId: get_result
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The result
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SessionResult'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/sessions/{id}/chart.svg:
    get:
      tags:
      - Views
      summary: The schedule as a picture
      operationId: get_chart
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: width
        in: query
        description: In pixels; 880 by default
        required: false
        schema:
          type: integer
          format: int32
          maximum: 2000
          minimum: 280
      responses:
        '200':
          description: A stacked bar for each machine
          content:
            image/svg+xml:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/sessions/{id}/chart.txt:
    get:
      tags:
      - Views
      summary: The schedule as text, for a terminal
      operationId: get_text_chart
      parameters:
      - name: id
        in: path
        description: The session's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: A bar for each machine, or for each group of many
          content:
            text/plain:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters:
    get:
      tags:
      - Clusters
      summary: List clusters, newest first
      operationId: list_clusters
      parameters:
      - name: limit
        in: query
        description: 100 by default
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      - name: cursor
        in: query
        description: The `next_cursor` of the page before
        required: false
        schema:
          type: string
      - name: search
        in: query
        description: Those with this text in their id or name, or in the run, commit or branch of a queue's build
        required: false
        schema:
          type: string
      - name: ignore_case
        in: query
        description: For `search`
        required: false
        schema:
          type: boolean
      - name: exact
        in: query
        description: 'For `search`: the text is the whole id or name'
        required: false
        schema:
          type: boolean
      responses:
        '200':
          description: A page
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ClusterPage'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    post:
      tags:
      - Clusters
      summary: Create a cluster
      description: |-
        The same id with the same body gives the existing cluster as it is now, so every client may create it.
        A body without machines and jobs fits whichever it began with.
      operationId: create_cluster
      parameters:
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewCluster'
        required: true
      responses:
        '200':
          description: It existed
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Cluster'
        '201':
          description: Created
          headers:
            Location:
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Cluster'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs` or `no-room`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}:
    get:
      tags:
      - Clusters
      summary: Read a cluster
      operationId: get_cluster
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The cluster
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Cluster'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    delete:
      tags:
      - Clusters
      summary: Delete a cluster, with its machines and jobs
      operationId: delete_cluster
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '204':
          description: Deleted; the id is free again
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/jobs:
    get:
      tags:
      - Clusters
      summary: List the present jobs, the oldest first
      description: 'With `Accept: text/csv`, all of them are sent as CSV, whatever `limit` and `cursor` say.'
      operationId: list_cluster_jobs
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: machine
        in: query
        description: Only this machine's
        required: false
        schema:
          type: string
      - name: replica_of
        in: query
        description: Only the replicas of this
        required: false
        schema:
          type: string
      - name: search
        in: query
        description: Only those with this text in their id
        required: false
        schema:
          type: string
      - name: ignore_case
        in: query
        description: For `search`
        required: false
        schema:
          type: boolean
      - name: exact
        in: query
        description: 'For `search`: the text is the whole id'
        required: false
        schema:
          type: boolean
      - name: limit
        in: query
        description: 1,000 by default
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      - name: cursor
        in: query
        description: The `next_cursor` of the page before
        required: false
        schema:
          type: string
      responses:
        '200':
          description: A page
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ClusterJobPage'
            text/csv:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    post:
      tags:
      - Clusters
      summary: Place a job
      description: |-
        It is answered once it is stored. The same id again gives where the job is now, so only a request
        with an id or a key is safe to retry.
      operationId: place_cluster_job
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ClusterJob'
        required: true
      responses:
        '200':
          description: It was there already
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ClusterAssignment'
        '201':
          description: Placed
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ClusterAssignment'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs` or `no-room`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/jobs/{job}:
    get:
      tags:
      - Clusters
      summary: Find a present job
      operationId: get_cluster_job
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: job
        in: path
        description: The job's id, percent-encoded.
        required: true
        schema:
          type: string
          minLength: 1
        example: demo
      responses:
        '200':
          description: The job
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ClusterAssignment'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    delete:
      tags:
      - Clusters
      summary: End a job
      operationId: finish_cluster_job
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: job
        in: path
        description: The job's id, percent-encoded.
        required: true
        schema:
          type: string
          minLength: 1
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      - name: failed
        in: query
        description: Its machine has failed it
        required: false
        schema:
          type: boolean
      responses:
        '204':
          description: It has ended, now or before; the id is free again
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    patch:
      tags:
      - Clusters
      summary: Resize, pin or renew a job, or say that it has started
      operationId: update_cluster_job
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: job
        in: path
        description: The job's id, percent-encoded.
        required: true
        schema:
          type: string
          minLength: 1
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JobUpdate'
        required: true
      responses:
        '200':
          description: The job
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ClusterAssignment'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/changes:
    post:
      tags:
      - Clusters
      summary: Make many changes, all or none
      description: 'In this order: machines are put, and jobs are started, ended, resized, moved and placed.'
      operationId: change_cluster
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Changes'
        required: true
      responses:
        '200':
          description: Made
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ClusterAssignments'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs` or `no-room` or `stale-move`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/machines/{machine}:
    get:
      tags:
      - Clusters
      summary: Read a machine, with its load
      operationId: get_machine
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: machine
        in: path
        description: The machine's id, percent-encoded.
        required: true
        schema:
          type: string
          maxLength: 256
          minLength: 1
        example: demo
      responses:
        '200':
          description: The machine
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/MachineLoad'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    put:
      tags:
      - Clusters
      summary: Add a machine, or replace all its fields
      description: Its jobs stay. A field that is left out gets its default; PATCH keeps it.
      operationId: put_machine
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: machine
        in: path
        description: The machine's id, percent-encoded.
        required: true
        schema:
          type: string
          maxLength: 256
          minLength: 1
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/MachineFields'
        required: true
      responses:
        '200':
          description: Replaced
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/MachineLoad'
        '201':
          description: Added
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/MachineLoad'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    delete:
      tags:
      - Clusters
      summary: Remove a machine
      operationId: remove_machine
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: machine
        in: path
        description: The machine's id, percent-encoded.
        required: true
        schema:
          type: string
          maxLength: 256
          minLength: 1
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      - name: jobs
        in: query
        description: What becomes of its jobs. Without this it must be empty
        required: false
        schema:
          $ref: '#/components/schemas/Orphans'
      responses:
        '200':
          description: Removed, and its jobs placed again
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Removal'
        '204':
          description: Removed
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs` or `machine-not-empty`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    patch:
      tags:
      - Clusters
      summary: Change some fields of a machine, such as its state
      description: The state `active` also ends an ejection.
      operationId: update_machine
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: machine
        in: path
        description: The machine's id, percent-encoded.
        required: true
        schema:
          type: string
          maxLength: 256
          minLength: 1
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/MachineFields'
        required: true
      responses:
        '200':
          description: The machine
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/MachineLoad'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/machines:
    put:
      tags:
      - Clusters
      summary: State all machines
      description: |-
        It adds and updates these, and cordons the others until a list has them again. A machine that was
        cordoned or drained in another way stays so. Every gateway may send its backends as it starts.
      operationId: set_machines
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/AllMachines'
        required: true
      responses:
        '200':
          description: The machines
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ClusterLoads'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/loads:
    get:
      tags:
      - Clusters
      summary: Each machine's load and fill
      operationId: get_cluster_loads
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The loads
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ClusterLoads'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/metrics:
    get:
      tags:
      - Clusters
      summary: Prometheus series by machine
      operationId: get_cluster_metrics
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The text format
          content:
            text/plain:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/result:
    get:
      tags:
      - Clusters
      summary: The makespan beside a proved lower bound, and the replicas that break a rule
      operationId: get_cluster_result
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The result
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ClusterResult'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/chart.svg:
    get:
      tags:
      - Clusters
      summary: The fills as a picture
      operationId: get_cluster_chart
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: width
        in: query
        description: In pixels; 880 by default
        required: false
        schema:
          type: integer
          format: int32
          maximum: 2000
          minimum: 280
      responses:
        '200':
          description: A bar for each machine, by zone
          content:
            image/svg+xml:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/chart.txt:
    get:
      tags:
      - Clusters
      summary: The fills as text, for a terminal
      operationId: get_cluster_text_chart
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: A bar for each machine, by zone
          content:
            text/plain:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/rebalance:
    post:
      tags:
      - Clusters
      summary: Even out a cluster by moving little
      description: |-
        It works on a snapshot, while placements go on. Only with `apply` does it change the cluster, by the
        moves that are still valid then. Otherwise move the data, and record each move by `changes`.
      operationId: rebalance_cluster
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewClusterRebalance'
        required: true
      responses:
        '200':
          description: The moves
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ClusterRebalance'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/clusters/{id}/rebalance/apply:
    post:
      tags:
      - Clusters
      summary: Record those moves of a preview that are still valid, and still help
      description: It is for jobs that move at no cost. Where data has been moved, that is a fact, which `changes` records.
      operationId: apply_preview
      parameters:
      - name: id
        in: path
        description: The cluster's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Preview'
        required: true
      responses:
        '200':
          description: What was recorded, and what not
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AppliedPreview'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs` or `no-room`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues:
    get:
      tags:
      - Queues
      summary: List queues, newest first
      operationId: list_queues
      parameters:
      - name: limit
        in: query
        description: 100 by default
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      - name: cursor
        in: query
        description: The `next_cursor` of the page before
        required: false
        schema:
          type: string
      - name: search
        in: query
        description: Those with this text in their id or name, or in the run, commit or branch of a queue's build
        required: false
        schema:
          type: string
      - name: ignore_case
        in: query
        description: For `search`
        required: false
        schema:
          type: boolean
      - name: exact
        in: query
        description: 'For `search`: the text is the whole id or name'
        required: false
        schema:
          type: boolean
      - name: verdict
        in: query
        description: Only those that are done, with this verdict
        required: false
        schema:
          $ref: '#/components/schemas/Verdict'
      responses:
        '200':
          description: A page
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/QueuePage'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    post:
      tags:
      - Queues
      summary: Create a queue
      description: |-
        The same id with the same options and the same set of jobs gives the existing queue, so every
        worker may create it. Groups and priorities are compared, and sizes are not.
      operationId: create_queue
      parameters:
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewQueue'
        required: true
      responses:
        '200':
          description: It existed
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Queue'
        '201':
          description: Created
          headers:
            Location:
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Queue'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request` or `id-conflict`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}:
    get:
      tags:
      - Queues
      summary: Read a queue
      operationId: get_queue
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The queue
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Queue'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    delete:
      tags:
      - Queues
      summary: Delete a queue and its jobs
      operationId: delete_queue
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '204':
          description: Deleted; the id is free again
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}/jobs:
    get:
      tags:
      - Queues
      summary: List a queue's jobs
      description: 'With `Accept: text/csv`, all that match are sent as CSV, whatever `limit` and `cursor` say.'
      operationId: list_queue_jobs
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: state
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/JobState'
      - name: worker
        in: query
        description: All that this worker ran, in that order
        required: false
        schema:
          type: string
      - name: group
        in: query
        description: Those of this group
        required: false
        schema:
          type: string
      - name: flaky
        in: query
        description: Those that succeeded only after they had failed
        required: false
        schema:
          type: boolean
      - name: lost
        in: query
        description: Those that a worker held when it fell silent; with `worker`, that one
        required: false
        schema:
          type: boolean
      - name: search
        in: query
        description: Those with this text in their id
        required: false
        schema:
          type: string
      - name: ignore_case
        in: query
        description: For `search`
        required: false
        schema:
          type: boolean
      - name: exact
        in: query
        description: 'For `search`: the text is the whole id'
        required: false
        schema:
          type: boolean
      - name: slowest_first
        in: query
        description: By their seconds, in place of the order in which they were added. Not for CSV
        required: false
        schema:
          type: boolean
      - name: limit
        in: query
        description: 1,000 by default
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      - name: cursor
        in: query
        description: The `next_cursor` of the page before
        required: false
        schema:
          type: string
      responses:
        '200':
          description: A page
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/QueueJobs'
            text/csv:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    post:
      tags:
      - Queues
      summary: Add jobs to an open queue, all or none
      description: A known id is a retry, and changes nothing.
      operationId: add_jobs
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/MoreJobs'
        required: true
      responses:
        '200':
          description: The queue
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Queue'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs` or `queue-closed`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}/close:
    post:
      tags:
      - Queues
      summary: Say that no more jobs will come
      operationId: close_queue
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The queue
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Queue'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}/next:
    post:
      tags:
      - Workers
      summary: Report, and take the next jobs
      description: |-
        Applies the report and answers with the worker's lease, in one commit: the one that it still
        holds, or a new one.
      operationId: take_next
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/AskForWork'
        required: true
      responses:
        '200':
          description: What to do
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Next'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs` or `unknown-lease` or `worker-name-taken` or `queue-replaced`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}/heartbeat:
    post:
      tags:
      - Workers
      summary: Renew the worker's lease
      operationId: renew_lease
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Heartbeat'
        required: true
      responses:
        '200':
          description: The lease
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Renewal'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}/leave:
    post:
      tags:
      - Workers
      summary: Report, and take no more jobs
      description: What the worker still holds goes back, with no attempt used.
      operationId: leave_queue
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Farewell'
        required: true
      responses:
        '200':
          description: The queue
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Queue'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs` or `unknown-lease` or `worker-name-taken` or `queue-replaced`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}/errors:
    post:
      tags:
      - Workers
      summary: Report a failure that belongs to no job
      description: |-
        With any error the verdict is `failed`, also if the queue had already succeeded. A repeat changes nothing.
        After a rerun, a repeat is known by its `Idempotency-Key`, or else by a worker that has not called `next` since.
      operationId: report_error
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewError'
        required: true
      responses:
        '200':
          description: The queue
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Queue'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs` or `queue-replaced`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}/nodes:
    post:
      tags:
      - Workers
      summary: Join as a node of a build, stay, or finish
      description: |-
        A node must call at least every `lease_seconds`. If its workers have run jobs, the verdict waits
        until it is no longer `working`. One that can be a member of no round gets 409 `part-taken` or `no-member`.
      operationId: report_node
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NodeReport'
        required: true
      responses:
        '200':
          description: Its round
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/NodeAnswer'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs` or `part-taken` or `no-member` or `queue-replaced`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}/rerun:
    post:
      tags:
      - Queues
      summary: Run a failed queue again
      description: |-
        Its failed and cancelled jobs are queued with fresh retries, and so is every job of a worker that
        reported an error. Unless it is done, has failed and has had this many reruns, nothing changes.
      operationId: rerun_queue
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Rerun'
        required: true
      responses:
        '200':
          description: The queue
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Queue'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}/result:
    get:
      tags:
      - Queues
      summary: How long it has taken, and where the time went
      operationId: get_queue_result
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The result so far
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/QueueResult'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}/timeline:
    get:
      tags:
      - Queues
      summary: When each worker ran what
      operationId: get_timeline
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: What the chart shows
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Timeline'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/queues/{id}/chart.svg:
    get:
      tags:
      - Queues
      summary: The timeline as a picture
      operationId: get_queue_chart
      parameters:
      - name: id
        in: path
        description: The queue's id.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: width
        in: query
        description: In pixels; 880 by default
        required: false
        schema:
          type: integer
          format: int32
          maximum: 2000
          minimum: 280
      responses:
        '200':
          description: A row for each worker
          content:
            image/svg+xml:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/histories:
    get:
      tags:
      - Histories
      summary: List histories, newest first
      operationId: list_histories
      parameters:
      - name: limit
        in: query
        description: 100 by default
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      - name: cursor
        in: query
        description: The `next_cursor` of the page before
        required: false
        schema:
          type: string
      - name: search
        in: query
        description: Those with this text in their id or name, or in the run, commit or branch of a queue's build
        required: false
        schema:
          type: string
      - name: ignore_case
        in: query
        description: For `search`
        required: false
        schema:
          type: boolean
      - name: exact
        in: query
        description: 'For `search`: the text is the whole id or name'
        required: false
        schema:
          type: boolean
      responses:
        '200':
          description: A page
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/HistoryPage'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/histories/{name}/runs:
    get:
      tags:
      - Histories
      summary: List a history's last 100 runs, newest first
      operationId: list_runs
      parameters:
      - name: name
        in: path
        description: The history's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '200':
          description: The runs
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/HistoryRuns'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    post:
      tags:
      - Histories
      summary: Add a run's durations
      description: |-
        The history is made on first use. The body may also be a timing file in any form that the command
        line reads; of a JUnit report, only the tests that passed count.
      operationId: add_run
      parameters:
      - name: name
        in: path
        description: The history's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: Idempotency-Key
        in: header
        description: Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
        required: false
        schema:
          type: string
      - name: by
        in: query
        description: 'For a file only: what gets an entry; `test` by default'
        required: false
        schema:
          $ref: '#/components/schemas/Grouping'
      - name: size_column
        in: query
        description: 'For a file only: a name, or a number from 1'
        required: false
        schema:
          type: string
      - name: id_column
        in: query
        description: 'For a file only: a name, or a number from 1'
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewRun'
          application/xml:
            schema:
              type: string
            example: <testcase name='export' time='2'/>
          text/csv:
            schema:
              type: string
            example: |
              name,seconds
              login,3.5
        required: true
      responses:
        '200':
          description: Added
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/HistorySummary'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/histories/{name}:
    get:
      tags:
      - Histories
      summary: Read a history's estimates
      description: |-
        `makespan plan` reads the answer as a job file or as timings. With `Accept: text/csv`, the
        same jobs are sent as CSV.
      operationId: get_history
      parameters:
      - name: name
        in: path
        description: The history's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      - name: sort
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/HistorySort'
      - name: limit
        in: query
        description: All by default
        required: false
        schema:
          type: integer
          format: int32
          maximum: 1000000
          minimum: 1
      responses:
        '200':
          description: The estimates
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/History'
            text/csv:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
    delete:
      tags:
      - Histories
      summary: Delete a history
      operationId: delete_history
      parameters:
      - name: name
        in: path
        description: The history's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9._-]{1,128}$
        example: demo
      responses:
        '204':
          description: Deleted
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/plans:
    post:
      tags:
      - Without a session
      summary: Plan jobs that are all known
      description: |-
        Returns as soon as it has a proof, and otherwise with the best schedule and bound after its
        `steps`. Without `time_limit_ms`, the same request gives the same plan. Nothing is stored. With `m` or `deadline` as a query parameter, the body is a job file in
        any form that the command line reads.
      operationId: create_plan
      parameters:
      - name: m
        in: query
        description: For a file only
        required: false
        schema:
          type: integer
          format: int32
          maximum: 1000000
          minimum: 1
      - name: deadline
        in: query
        description: For a file only
        required: false
        schema:
          type: number
          format: double
          minimum: 0
      - name: equal_counts
        in: query
        description: For a file only
        required: false
        schema:
          type: boolean
      - name: steps
        in: query
        description: For a file only
        required: false
        schema:
          type: integer
          format: int64
          maximum: 20000000000
          minimum: 0
      - name: time_limit_ms
        in: query
        description: For a file only
        required: false
        schema:
          type: integer
          format: int32
          maximum: 30000
          minimum: 0
      - name: size_column
        in: query
        description: 'For a file only: a name, or a number from 1'
        required: false
        schema:
          type: string
      - name: id_column
        in: query
        description: 'For a file only: a name, a number from 1, or `none`'
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewPlan'
          application/xml:
            schema:
              type: string
            example: <testcase name='export' time='2'/>
          text/csv:
            schema:
              type: string
            example: |
              name,seconds
              login,3.5
        required: true
      responses:
        '200':
          description: The schedule
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Plan'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/rebalances:
    post:
      tags:
      - Without a session
      summary: Even out machines by moving little
      description: |-
        Nothing is stored. Without `time_limit_ms`, the same request gives the same answer. Check `met`.
        With `Content-Type: text/csv`, the body is a listing in any form that `makespan rebalance` reads. A form
        can also give its machines, and some to add or to drain.
      operationId: create_rebalance
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewRebalance'
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/ListingForm'
          text/csv:
            schema:
              type: string
            example: |
              name,size,machine
              a,5,old
              b,5,old
              c,1,new
        required: true
      responses:
        '200':
          description: The moves
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ListingRebalance'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/simulations:
    post:
      tags:
      - Without a session
      summary: Compare the algorithms on a job set
      description: Runs each in the given order and in seeded shuffles. Nothing is stored.
      operationId: run_simulation
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/NewSimulation'
        required: true
      responses:
        '200':
          description: Ratios to the lower bound
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Simulation'
        '400':
          description: '`malformed-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '408':
          description: '`request-timeout`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '409':
          description: '`too-many-jobs`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '413':
          description: '`body-too-large`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '415':
          description: '`unsupported-encoding`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '429':
          description: '`quota-exceeded`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/instances/{name}:
    get:
      tags:
      - Without a session
      summary: The sizes of an instance from the literature
      operationId: get_instance
      parameters:
      - name: name
        in: path
        required: true
        schema:
          $ref: '#/components/schemas/Instance'
        example: albers
      - name: m
        in: query
        required: true
        schema:
          type: integer
          format: int32
          maximum: 1000000
          minimum: 1
        example: 40
      responses:
        '200':
          description: Its jobs
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/InstanceJobs'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '404':
          description: '`not-found`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/algorithms:
    get:
      tags:
      - Without a session
      summary: List the algorithms
      operationId: list_algorithms
      responses:
        '200':
          description: All of them
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Algorithms'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1:
    get:
      tags:
      - Operations
      summary: List the routes
      description: It needs no key. `/openapi.yaml` has every field of each.
      operationId: list_routes
      responses:
        '200':
          description: A line for each
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Routes'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/binary:
    get:
      tags:
      - Operations
      summary: Which binary the server offers
      operationId: describe_binary
      responses:
        '200':
          description: Its version, platform and checksum
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Binary'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/binary/makespan:
    get:
      tags:
      - Operations
      summary: Download the server's own binary
      description: '`GET /v1/binary` says which platform it is for.'
      operationId: download_binary
      responses:
        '200':
          description: The program
          content:
            application/octet-stream:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/binary/makespan.sha256:
    get:
      tags:
      - Operations
      summary: The binary's checksum
      operationId: get_checksum
      responses:
        '200':
          description: A line for `sha256sum --check`
          content:
            text/plain:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /v1/tenant:
    get:
      tags:
      - Operations
      summary: Whose the key is
      operationId: get_tenant
      responses:
        '200':
          description: Its tenant
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Whose'
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
  /healthz:
    get:
      tags:
      - Operations
      summary: Whether the process lives
      operationId: health
      responses:
        '200':
          description: It does
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /readyz:
    get:
      tags:
      - Operations
      summary: Whether it can take writes
      operationId: readiness
      responses:
        '200':
          description: It can
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /metrics:
    get:
      tags:
      - Operations
      summary: Prometheus metrics
      description: Needs a key where keys are set, unless `public_metrics` is on.
      operationId: metrics
      responses:
        '200':
          description: The text format
          content:
            text/plain:
              schema:
                type: string
        '401':
          description: '`unauthorized`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '403':
          description: '`forbidden-origin`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '422':
          description: '`invalid-request`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '500':
          description: '`internal`'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: '`unavailable`'
          headers:
            Retry-After:
              schema:
                type: string
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
      - {}
components:
  schemas:
    Algorithm:
      type: string
      description: An online scheduling algorithm.
      enum:
      - adaptive
      - greedy
      - light-load
      - light-load-rom
      - light-load-rom-max
      - secretary
      - fleischer-wahl
    AlgorithmDescription:
      type: object
      description: An algorithm, and the session fields that go with it.
      required:
      - name
      - summary
      - guarantee
      - requires
      - options
      properties:
        name:
          $ref: '#/components/schemas/Algorithm'
        summary:
          type: string
        guarantee:
          type: string
        requires:
          type: array
          items:
            type: string
          description: Session fields that it needs, beside `m`.
        options:
          type: array
          items:
            type: string
          description: Session fields that it may be given.
    Algorithms:
      type: object
      required:
      - algorithms
      properties:
        algorithms:
          type: array
          items:
            $ref: '#/components/schemas/AlgorithmDescription'
    AllMachines:
      type: object
      required:
      - machines
      properties:
        machines:
          type: array
          items:
            $ref: '#/components/schemas/Machine'
          maxItems: 100000
          minItems: 1
      additionalProperties: false
      examples:
      - machines:
        - capacity: 2.5
          id: demo
        - id: a100
    AnticipatedLoads:
      type: object
      description: Loads with the room that is held for expected jobs, and the estimates behind it.
      required:
      - phase
      - phases
      - note
      - loads
      - anticipated_loads
      - placeholders
      - reserve_machines
      - estimates
      properties:
        phase:
          oneOf:
          - $ref: '#/components/schemas/Phase'
          - type: 'null'
        phases:
          type: array
          items:
            $ref: '#/components/schemas/PhaseStart'
          description: All so far, in order. Empty for an algorithm that has none.
        note:
          type: string
          description: One sentence on the session's state, for people.
        loads:
          type: array
          items:
            type: number
            format: double
        anticipated_loads:
          type: array
          items:
            type: number
            format: double
          description: Each load plus the placeholders that the machine still holds.
        placeholders:
          type: array
          items:
            $ref: '#/components/schemas/Placeholder'
        reserve_machines:
          type: integer
          format: int32
          description: How many of the last machines are the reserve.
          minimum: 0
        estimates:
          $ref: '#/components/schemas/Estimates'
    AppliedPreview:
      type: object
      description: What became of the moves of a preview.
      required:
      - moves
      - skipped
      - makespan
      properties:
        moves:
          type: array
          items:
            $ref: '#/components/schemas/Move'
          description: Those that were recorded.
        skipped:
          type: array
          items:
            $ref: '#/components/schemas/SkippedMove'
          description: Those that were no longer valid, or no longer helped.
        makespan:
          type: number
          format: double
          description: The largest fill now.
    AskForWork:
      type: object
      required:
      - worker
      properties:
        worker:
          type: string
          description: A name of the worker's own choice, of up to 256 bytes.
          maxLength: 256
          minLength: 1
        process:
          type:
          - string
          - 'null'
          description: Any text that is this process's alone. While one holds a lease, other processes with its name are refused.
          maxLength: 256
          minLength: 1
        created_at:
          type:
          - string
          - 'null'
          format: date-time
          description: The queue's. A queue that was made anew under the same id then refuses the call.
        report:
          oneOf:
          - $ref: '#/components/schemas/Report'
          - type: 'null'
        max_jobs:
          type:
          - integer
          - 'null'
          format: int32
          description: '1 by default. It is a cap: the service sizes the batch.'
          maximum: 10000
          minimum: 1
        wait_seconds:
          type:
          - number
          - 'null'
          format: double
          description: Hold the request for this long, until there is work or the queue is done; 0 by default.
          maximum: 30
          minimum: 0
        node:
          type:
          - string
          - 'null'
          description: The machine that this worker is on; by default its name. A failed job is retried on another.
          maxLength: 256
          minLength: 1
        start_up_seconds:
          type:
          - number
          - 'null'
          format: double
          description: What a lease costs this worker to start. What one takes beyond that and its jobs is then its groups' set-up.
          maximum: 1000000000000000
          minimum: 0
        keeps_set_up:
          type:
          - boolean
          - 'null'
          description: Whether the group in which its last lease ended is still set up. Groups with a costly set-up then stay with their workers.
        command:
          type:
          - string
          - 'null'
          description: Any text that stands for what it runs. The queue lists it once the worker is given a job.
          maxLength: 256
          minLength: 1
      additionalProperties: false
      examples:
      - worker: node-1
    Assignment:
      type: object
      description: Where a job runs, for good.
      required:
      - index
      - id
      - size
      - machine
      - load
      - rule
      properties:
        index:
          type: integer
          format: int32
          description: The job's position in the order of placing, from 0.
          minimum: 0
        id:
          type:
          - string
          - 'null'
        size:
          type: number
          format: double
        machine:
          type: integer
          format: int32
          description: Counts from 0.
          minimum: 0
        load:
          type: number
          format: double
          description: That machine's load with this job.
        rule:
          $ref: '#/components/schemas/Rule'
    AssignmentPage:
      type: object
      required:
      - assignments
      - next_cursor
      properties:
        assignments:
          type: array
          items:
            $ref: '#/components/schemas/Assignment'
        next_cursor:
          type:
          - string
          - 'null'
          description: Null at the end.
    Assignments:
      type: object
      required:
      - assignments
      properties:
        assignments:
          type: array
          items:
            $ref: '#/components/schemas/Assignment'
          description: In the order of the request.
        warnings:
          type: array
          items:
            type: string
          description: What was left out of a job file, or assumed in reading it.
    Bar:
      type: object
      description: A job or a start-up. In a large queue, short ones that follow each other are one bar.
      required:
      - start
      - seconds
      - kind
      - id
      - jobs
      properties:
        start:
          type: number
          format: double
        seconds:
          type: number
          format: double
        kind:
          $ref: '#/components/schemas/BarKind'
        id:
          type:
          - string
          - 'null'
          description: One of its jobs; null for a start-up. After 1 MiB of ids and groups over 256 bytes, those are cut in the middle.
        group:
          type: string
          description: That job's, if it has one.
        jobs:
          type: integer
          format: int32
          minimum: 0
    BarKind:
      type: string
      description: From the least to the most worth seeing.
      enum:
      - start-up
      - succeeded
      - running
      - repeated
      - failed
    Binary:
      type: object
      required:
      - version
      - platform
      - static
      - bytes
      - sha256
      properties:
        version:
          type: string
        platform:
          type: string
          description: The system and the processor that it runs on, such as `linux-x86_64`.
        static:
          type: boolean
          description: Otherwise a node needs the server's C library, or a newer one.
        bytes:
          type: integer
          format: int64
          minimum: 0
        sha256:
          type: string
    Bounds:
      type: object
      description: Lower bounds on the optimum.
      required:
      - average_load
      - largest_job
      - pigeonhole
      properties:
        average_load:
          type: number
          format: double
          description: The total size, with the initial loads, over m.
        largest_job:
          type: number
          format: double
        pigeonhole:
          type: number
          format: double
          description: |-
            Some machine runs k + 1 of the km + 1 largest jobs: the greatest such sum, or 0. With
            initial loads, k counts from 0, and the least of them is added.
        largest_initial_load:
          type: number
          format: double
          description: Only with initial loads.
    Build:
      type: object
      description: The CI build that a queue belongs to. A list's `search` looks at each of these.
      properties:
        run:
          type:
          - string
          - 'null'
          description: The workflow's run, or the pipeline.
        commit:
          type:
          - string
          - 'null'
          description: The commit's hash.
        branch:
          type:
          - string
          - 'null'
          description: The branch or the tag.
    CacheUse:
      type: object
      description: What a cluster thinks of a machine's cache.
      required:
      - keys
      - room
      - keys_asked
      - keys_found
      - pending
      properties:
        keys:
          type: integer
          format: int64
          description: How many keys it holds.
          minimum: 0
        room:
          type: integer
          format: int64
          description: 'How many it can hold: its `cache_keys`, or fewer if jobs have shown that.'
          minimum: 0
        keys_asked:
          type: integer
          format: int64
          description: The keys of all jobs that it has had.
          minimum: 0
        keys_found:
          type: integer
          format: int64
          description: How many of those it was thought to hold.
          minimum: 0
        pending:
          type: number
          format: double
          description: The uncached size of its jobs that have not started.
    Changes:
      type: object
      description: Changes that are made all or none, in the order of these fields. Each list has up to 100,000 items.
      properties:
        machines:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Machine'
          description: Machines to add, or whose fields to replace.
          default: []
          maxItems: 100000
        started:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/StartedOrId'
          description: Jobs whose first answer has come. Here and in the next three, one that is gone is no error.
          default: []
          maxItems: 100000
        failed:
          type:
          - array
          - 'null'
          items:
            type: string
          description: The ids of jobs that their machines have failed.
          default: []
          maxItems: 100000
        finish:
          type:
          - array
          - 'null'
          items:
            type: string
          description: The ids of jobs that have ended well. One that `jobs` places again, with its machine excluded, has failed.
          default: []
          maxItems: 100000
        cancelled:
          type:
          - array
          - 'null'
          items:
            type: string
          description: The ids of jobs that have ended in a way that says nothing of their machines.
          default: []
          maxItems: 100000
        resize:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Resize'
          description: New sizes.
          default: []
          maxItems: 100000
        moves:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Move'
          description: Moves to record. One whose job is on `to` already changes nothing.
          default: []
          maxItems: 100000
        jobs:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/ClusterJobOrSize'
          description: Jobs to place.
          default: []
          maxItems: 100000
        order:
          oneOf:
          - $ref: '#/components/schemas/Order'
            description: The order in which `jobs` are placed; `given` by default. Those with a `machine` come first.
          - type: 'null'
          default: given
        seed:
          type:
          - integer
          - 'null'
          format: int64
          description: For `shuffled`; 0 by default.
          default: 0
          maximum: 9007199254740992
          minimum: 0
      additionalProperties: false
      examples:
      - finish:
        - req-1
        jobs:
        - id: req-2
          size: 950
    Claim:
      type: object
      description: What a node was told of its place in a CI build.
      properties:
        part:
          type:
          - string
          - 'null'
          description: Its number among the `parts` that share the work.
          maxLength: 256
          minLength: 1
        step:
          type:
          - string
          - 'null'
          description: The build and its step.
          maxLength: 256
          minLength: 1
        attempt:
          type:
          - string
          - 'null'
          description: Different each time that the CI system runs this job again.
          maxLength: 256
          minLength: 1
        build_attempt:
          type:
          - integer
          - 'null'
          format: int64
          description: Where the system numbers the attempts of a whole build.
          maximum: 4294967295
          minimum: 0
        parts:
          type:
          - integer
          - 'null'
          format: int64
          description: The members of a round agree on this, and on each of the next three that they know.
          maximum: 4294967295
          minimum: 0
        commit:
          type:
          - string
          - 'null'
          description: As the CI system names it.
          maxLength: 256
          minLength: 1
        checkout:
          type:
          - string
          - 'null'
          description: The commit that is checked out.
          maxLength: 256
          minLength: 1
        interpreter:
          type:
          - string
          - 'null'
          description: The language and its version.
          maxLength: 256
          minLength: 1
      additionalProperties: false
    ClassEstimate:
      type: object
      description: Critical jobs of one rounded size.
      required:
      - size
      - kind
      - sampled
      - expected
      properties:
        size:
          type: number
          format: double
          description: The paper's p.
        kind:
          $ref: '#/components/schemas/ClassKind'
        sampled:
          type: integer
          format: int64
          description: How many the sample held (n̂).
          minimum: 0
        expected:
          type: integer
          format: int64
          description: How many are planned for in all, the sample included (c_p).
          minimum: 0
    ClassKind:
      type: string
      enum:
      - medium
      - big
    Cluster:
      type: object
      description: A cluster's parameters and its state.
      required:
      - id
      - max_fill
      - ttl_seconds
      - machines
      - jobs
      - placed
      - makespan
      - created_at
      - eject_after_failures
      - ejection_seconds
      - max_ejection_seconds
      - warm_up_seconds
      properties:
        id:
          type: string
        max_fill:
          type:
          - number
          - 'null'
          format: double
        ttl_seconds:
          type:
          - number
          - 'null'
          format: double
        machines:
          type: integer
          format: int64
          description: How many it has. Its `loads` list them.
          minimum: 0
        jobs:
          type: integer
          format: int64
          description: How many are present.
          minimum: 0
        placed:
          type: integer
          format: int64
          description: How many jobs it has ever had.
          minimum: 0
        makespan:
          type: number
          format: double
          description: The largest fill, in any resource.
        created_at:
          type: string
          format: date-time
        eject_after_failures:
          type:
          - integer
          - 'null'
          format: int32
          minimum: 0
        ejection_seconds:
          type:
          - number
          - 'null'
          format: double
        max_ejection_seconds:
          type:
          - number
          - 'null'
          format: double
        warm_up_seconds:
          type:
          - number
          - 'null'
          format: double
    ClusterAssignment:
      type: object
      description: A present job, and where it is.
      required:
      - id
      - size
      - machine
      - load
      - fill
      - replica_of
      - pinned
      - expires_at
      properties:
        id:
          type: string
          description: The job's id.
        size:
          type: number
          format: double
          description: The job's size.
        machine:
          type: string
          description: Its machine's id.
        load:
          type: number
          format: double
          description: That machine's load with this job.
        fill:
          type: number
          format: double
          description: That load over the machine's capacity.
        replica_of:
          type:
          - string
          - 'null'
          description: What it is a replica of.
        pinned:
          type: boolean
          description: Whether a rebalance leaves it where it is.
        expires_at:
          type:
          - string
          - 'null'
          format: date-time
          description: When it ends by itself.
        shares_zone:
          type: boolean
          description: 'Only in the answer that places it: its zone now has more than its share of the job''s replicas.'
        cached:
          type:
          - number
          - 'null'
          format: double
          description: 'For a job with `keys`: how much of its size its machine was thought to have cached.'
        started:
          type: boolean
          description: Whether its first answer has come.
        resources:
          $ref: '#/components/schemas/Resources'
          description: What it uses beside its size.
        move_cost:
          type:
          - number
          - 'null'
          format: double
          description: What moving it costs, if that is not its size.
        group:
          type:
          - string
          - 'null'
          description: Its index, topic or service.
    ClusterAssignments:
      type: object
      required:
      - assignments
      properties:
        assignments:
          type: array
          items:
            $ref: '#/components/schemas/ClusterAssignment'
          description: In the order of the request's `jobs`.
    ClusterJob:
      type: object
      description: A job to place, or one that is on a machine already.
      required:
      - size
      properties:
        id:
          type:
          - string
          - 'null'
          description: Up to 1,024 bytes without NUL, and unique among the present jobs. One is made up by default.
          maxLength: 1024
          minLength: 1
        size:
          type: number
          format: double
          description: In the unit of the capacities, or in any unit if those are speeds.
          maximum: 1000000000000000
          minimum: 0
        replica_of:
          type:
          - string
          - 'null'
          description: Jobs with the same text never share a machine, and are spread over the zones.
          maxLength: 1024
          minLength: 1
        pinned:
          type:
          - boolean
          - 'null'
          description: A rebalance leaves it where it is.
        ttl_seconds:
          type:
          - number
          - 'null'
          format: double
          description: It then ends by itself. The cluster's by default.
          maximum: 1000000000
          exclusiveMinimum: 0
        exclude:
          type:
          - array
          - 'null'
          items:
            type: string
          description: Machines that must not get it, this once. One that is gone is no error.
          maxItems: 100000
        machine:
          type:
          - string
          - 'null'
          description: 'It is on this machine already: nothing is chosen, and no rule is applied.'
          maxLength: 256
          minLength: 1
        keys:
          type:
          - array
          - 'null'
          items:
            type: string
          description: |-
            What a machine may have cached of it, in order: hashes of its blocks, or one text for a user or
            a document. Each has up to 256 bytes and stands for an equal part of its size. A key counts as
            cached only if all before it do.
          maxItems: 4096
        resources:
          oneOf:
          - $ref: '#/components/schemas/Resources'
            description: What it uses beside its size. Every machine needs a capacity in each.
          - type: 'null'
        move_cost:
          type:
          - number
          - 'null'
          format: double
          description: What moving it costs; its size by default.
          maximum: 1000000000000000
          minimum: 0
        group:
          type:
          - string
          - 'null'
          description: Its index, topic or service. A rebalance does not gather a group on a machine.
          maxLength: 1024
          minLength: 1
        pool:
          type:
          - string
          - 'null'
          description: The pool to place it in; any by default.
          maxLength: 256
          minLength: 1
      additionalProperties: false
      examples:
      - id: demo
        size: 1800
    ClusterJobOrSize:
      oneOf:
      - $ref: '#/components/schemas/ClusterJob'
      - $ref: '#/components/schemas/JobSize'
      description: A job, or only its size.
    ClusterJobPage:
      type: object
      required:
      - jobs
      - next_cursor
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/ClusterAssignment'
        next_cursor:
          type:
          - string
          - 'null'
          description: Null at the end.
    ClusterLoads:
      type: object
      description: How full a cluster's machines are.
      required:
      - makespan
      - average_fill
      - machines
      properties:
        makespan:
          type: number
          format: double
          description: The largest fill, in any resource.
        average_fill:
          type: number
          format: double
          description: All loads over all capacities.
        machines:
          type: array
          items:
            $ref: '#/components/schemas/MachineLoad'
          description: In the order in which they were added.
    ClusterPage:
      type: object
      required:
      - clusters
      - next_cursor
      properties:
        clusters:
          type: array
          items:
            $ref: '#/components/schemas/Cluster'
        next_cursor:
          type:
          - string
          - 'null'
          description: Null at the end.
    ClusterRebalance:
      allOf:
      - $ref: '#/components/schemas/Rebalance'
        description: With `applied`, its `moves` are those that were recorded, and `met` is false if any was skipped.
      - type: object
        required:
        - applied
        - skipped
        properties:
          applied:
            type: boolean
            description: Whether the moves are recorded in the cluster.
          skipped:
            type: array
            items:
              $ref: '#/components/schemas/SkippedMove'
            description: The moves that were no longer valid, and were left.
      description: A plan for a cluster. Its figures are those of the snapshot, with all moves made.
    ClusterResult:
      type: object
      description: How well a cluster is balanced.
      required:
      - jobs
      - makespan
      - lower_bound
      - ratio
      - violation_count
      - violations
      properties:
        jobs:
          type: integer
          format: int32
          description: How many jobs are present.
          minimum: 0
        makespan:
          type: number
          format: double
          description: The largest fill, in any resource.
        lower_bound:
          type: number
          format: double
          description: 'Proved: no moves of unpinned jobs onto active machines give a smaller makespan.'
        ratio:
          type: number
          format: double
          description: '`makespan / lower_bound`; at least 1.'
        violation_count:
          type: integer
          format: int32
          description: How often replicas break a rule.
          minimum: 0
        violations:
          type: array
          items:
            $ref: '#/components/schemas/Violation'
          description: The first 1,000 of those, by `replica_of`.
    Code:
      type: string
      description: 'The kind of error. Expect new values. So far: "malformed-request", "unauthorized", "forbidden-origin", "not-found", "method-not-allowed", "request-timeout", "session-complete", "too-many-jobs", "queue-closed", "unknown-lease", "worker-name-taken", "part-taken", "no-member", "queue-replaced", "no-room", "machine-not-empty", "stale-move", "body-too-large", "unsupported-encoding", "invalid-request", "id-conflict", "quota-exceeded", "internal", "unavailable".'
    Contender:
      type: string
      description: |-
        An algorithm, with the hint that it is given. `light-load` gets the true total. `plan`
        and `queue` know all sizes in advance; a queue's workers are equal and have no start-up.
        `reordering-buffer` holds 3m jobs back, and runs only when it is named.
      enum:
      - adaptive
      - adaptive+random_order
      - adaptive+total_size
      - greedy
      - light-load
      - light-load-rom
      - light-load-rom-max
      - secretary
      - plan
      - queue
      - fleischer-wahl
      - reordering-buffer
    Counts:
      type: object
      description: How many jobs are in each state.
      required:
      - queued
      - leased
      - succeeded
      - failed
      - skipped
      - cancelled
      properties:
        queued:
          type: integer
          format: int32
          minimum: 0
        leased:
          type: integer
          format: int32
          minimum: 0
        succeeded:
          type: integer
          format: int32
          minimum: 0
        failed:
          type: integer
          format: int32
          minimum: 0
        skipped:
          type: integer
          format: int32
          minimum: 0
        cancelled:
          type: integer
          format: int32
          minimum: 0
    Duration:
      type: object
      required:
      - id
      - size
      properties:
        id:
          type: string
          maxLength: 16384
          minLength: 1
        size:
          type: number
          format: double
          description: In seconds.
          maximum: 1000000000000000
          minimum: 0
      additionalProperties: false
    EstimatedJob:
      type: object
      required:
      - id
      - size
      properties:
        id:
          type: string
        size:
          type: number
          format: double
          description: The estimate, in seconds. With `sort` it is 0 for a job that has never passed.
        recent:
          type: array
          items:
            type: number
            format: double
          description: Its last durations, the newest last. Only with `sort`.
        flaky_runs:
          type: integer
          format: int32
          description: In how many of the history's last 32 runs it passed only after it had failed. Only with `sort`.
          minimum: 0
        failed_runs:
          type: integer
          format: int32
          description: In how many of them it failed in the end. Only with `sort`.
          minimum: 0
        failed_seconds:
          type: number
          format: double
          description: What it took in its last run, if it failed there. Only with `sort`.
        absent_runs:
          type: integer
          format: int64
          description: How many runs there have been since the last that had it. Only with `sort`.
          minimum: 0
    Estimates:
      type: object
      description: Those estimates that the algorithm has by now.
      properties:
        sample_jobs:
          type:
          - integer
          - 'null'
          format: int32
          description: How many jobs make the sample.
          minimum: 0
        optimum:
          type:
          - number
          - 'null'
          format: double
          description: '`secretary`''s estimate B of the optimum.'
        classes:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/ClassEstimate'
          description: The critical size classes that `secretary` met in its sample.
        guess:
          type:
          - number
          - 'null'
          format: double
          description: LightLoad's guess of the final average load.
        target:
          type:
          - number
          - 'null'
          format: double
          description: The load up to which `adaptive` fills machines.
    Farewell:
      type: object
      required:
      - worker
      properties:
        worker:
          type: string
          maxLength: 256
          minLength: 1
        process:
          type:
          - string
          - 'null'
          description: Any text that is this process's alone. While one holds a lease, other processes with its name are refused.
          maxLength: 256
          minLength: 1
        created_at:
          type:
          - string
          - 'null'
          format: date-time
          description: The queue's. A queue that was made anew under the same id then refuses the call.
        report:
          oneOf:
          - $ref: '#/components/schemas/Report'
          - type: 'null'
      additionalProperties: false
      examples:
      - worker: node-1
    Gathered:
      type: object
      description: More of a group on a machine than its fair share.
      required:
      - group
      - machine
      - jobs
      - fair_share
      properties:
        group:
          type: string
          description: The group.
        machine:
          type: string
          description: The machine's id.
        jobs:
          type: integer
          format: int32
          description: How many of its jobs the machine ends with.
          minimum: 0
        fair_share:
          type: integer
          format: int32
          description: The group's jobs times the machine's part of its pool's active capacity, rounded up.
          minimum: 0
    Grouping:
      type: string
      description: What gets an entry of its own.
      enum:
      - test
      - class
      - file
    Guarantee:
      type: object
      description: What is proved about the ratio of an algorithm's makespan to the optimum.
      required:
      - any_order
      - random_order
      - note
      properties:
        any_order:
          type:
          - number
          - 'null'
          format: double
          description: The proved ratio for this m, in any order.
        random_order:
          type:
          - number
          - 'null'
          format: double
          description: The limit of the ratio in random order, as m grows.
        note:
          type: string
          description: The conditions.
    Health:
      type: object
      required:
      - status
      properties:
        status:
          type: string
    Heartbeat:
      type: object
      required:
      - worker
      properties:
        worker:
          type: string
          maxLength: 256
          minLength: 1
        running:
          oneOf:
          - $ref: '#/components/schemas/TimedJob'
            description: The job of its lease that it is in, and for how long, so that one which hangs can be named.
          - type: 'null'
      additionalProperties: false
      examples:
      - worker: node-1
    History:
      allOf:
      - $ref: '#/components/schemas/HistorySummary'
      - type: object
        required:
        - jobs
        properties:
          jobs:
            type: array
            items:
              $ref: '#/components/schemas/EstimatedJob'
    HistoryPage:
      type: object
      required:
      - histories
      - next_cursor
      properties:
        histories:
          type: array
          items:
            $ref: '#/components/schemas/HistorySummary'
        next_cursor:
          type:
          - string
          - 'null'
          description: Null at the end.
    HistoryRun:
      type: object
      description: One run of a history. A rerun updates it.
      required:
      - queue
      - at
      - verdict
      - seconds
      - work_seconds
      - jobs
      - failed
      - flaky
      - cancelled
      - reruns
      - failed_early
      properties:
        queue:
          type:
          - string
          - 'null'
          description: Null for a run that was posted, as are the verdict and the seconds.
        at:
          type: string
          format: date-time
          description: When it ended.
        verdict:
          type:
          - string
          - 'null'
          description: '`succeeded` or `failed`.'
        seconds:
          type:
          - number
          - 'null'
          format: double
          description: From its start to its verdict, less the pauses before reruns.
        work_seconds:
          type: number
          format: double
          description: What its jobs took together.
        jobs:
          type: integer
          format: int32
          minimum: 0
        failed:
          type: integer
          format: int32
          minimum: 0
        flaky:
          type: integer
          format: int32
          minimum: 0
        cancelled:
          type: integer
          format: int32
          description: With any, the run was partial, and its seconds are not those of the suite.
          minimum: 0
        reruns:
          type: integer
          format: int32
          description: With any, its seconds include theirs.
          minimum: 0
        failed_early:
          type: boolean
          description: Whether errors or failures spared it much of its work, as when a fixture is broken.
    HistoryRuns:
      type: object
      required:
      - runs
      properties:
        runs:
          type: array
          items:
            $ref: '#/components/schemas/HistoryRun'
    HistorySort:
      type: string
      description: |-
        `slowest` also counts the time of a job's last run, if it failed there. `growth` is the last duration less
        the oldest that is kept, if that is 0.1 s and 5% or more. `flaky` goes by how often a job passed
        after it had failed. Each leaves out the jobs that the last runs have not had.
      enum:
      - slowest
      - growth
      - flaky
    HistorySummary:
      type: object
      required:
      - name
      - runs
      properties:
        name:
          type: string
        runs:
          type: integer
          format: int64
          description: How many runs were added.
          minimum: 0
        ignored:
          type: integer
          description: 'Only as a run is added: how many of its new ids were left out for lack of memory, if any.'
          minimum: 0
    Instance:
      type: string
      description: A job set that is defined for a number of machines.
      enum:
      - albers
      - greedy-trap
      - lower-bound-1
      - lower-bound-2
    InstanceJobs:
      type: object
      description: A body for a session's `batches`.
      required:
      - jobs
      properties:
        jobs:
          type: array
          items:
            type: number
            format: double
          description: The sizes, in the adversarial order.
    Job:
      type: object
      description: A job to place.
      required:
      - size
      properties:
        size:
          type: number
          format: double
          description: In any unit.
          maximum: 1000000000000000
          minimum: 0
        id:
          type:
          - string
          - 'null'
          description: Up to 1,024 bytes without NUL, unique in the session. Makes a retry safe.
          maxLength: 1024
          minLength: 1
        exclude:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int32
            minimum: 0
          description: Machines that must not get it. Only in a session of `greedy` or `adaptive`, and not in a plan.
          maxItems: 1000000
      additionalProperties: false
      examples:
      - id: spec/login_spec.rb
        size: 4.5
    JobOrSize:
      oneOf:
      - $ref: '#/components/schemas/Job'
      - $ref: '#/components/schemas/JobSize'
      description: A job, or only its size.
    JobOutcome:
      type: string
      description: What became of a job that a worker held.
      enum:
      - succeeded
      - failed
      - skipped
      - released
    JobReport:
      type: object
      description: What became of one job of a lease.
      required:
      - id
      properties:
        id:
          type: string
          description: One of the lease's jobs.
        outcome:
          oneOf:
          - $ref: '#/components/schemas/JobOutcome'
            description: The report's own by default.
          - type: 'null'
        seconds:
          type:
          - number
          - 'null'
          format: double
          description: Without it, a job in a larger lease gives the history no duration.
          maximum: 1000000000000000
          minimum: 0
        message:
          type:
          - string
          - 'null'
          description: Why it failed, in up to 8,192 bytes.
          maxLength: 8192
        tests:
          oneOf:
          - $ref: '#/components/schemas/TestCounts'
            description: For a job of tests that did not all end as it did.
          - type: 'null'
        retried:
          type:
          - boolean
          - 'null'
          description: Whether it failed at first, and the worker itself ran it again.
      additionalProperties: false
    JobSize:
      type: number
      description: A job of this size.
      maximum: 1000000000000000
      minimum: 0
    JobState:
      type: string
      description: Where a job stands. All but the first two are final.
      enum:
      - queued
      - leased
      - succeeded
      - failed
      - skipped
      - cancelled
    JobUpdate:
      type: object
      description: The fields of a present job to change. The others stay.
      properties:
        size:
          type:
          - number
          - 'null'
          format: double
          description: It stays on its machine, even if that then passes `max_fill`.
          maximum: 1000000000000000
          minimum: 0
        pinned:
          type:
          - boolean
          - 'null'
          description: Whether a rebalance leaves it where it is.
        ttl_seconds:
          type:
          - number
          - 'null'
          format: double
          description: It ends this long from now.
          maximum: 1000000000
          exclusiveMinimum: 0
        resources:
          oneOf:
          - $ref: '#/components/schemas/Resources'
            description: New amounts of these. Its others stay.
          - type: 'null'
        move_cost:
          type:
          - number
          - 'null'
          format: double
          description: What moving it costs.
          maximum: 1000000000000000
          minimum: 0
        started:
          type:
          - boolean
          - 'null'
          description: True, once its first answer has come.
        cached:
          type:
          - number
          - 'null'
          format: double
          description: 'With `started`: how much of its size was really cached.'
          maximum: 1000000000000000
          minimum: 0
      additionalProperties: false
      examples:
      - size: 2400
        ttl_seconds: 600
    Lane:
      type: object
      required:
      - worker
      - bars
      properties:
        worker:
          type: string
        bars:
          type: array
          items:
            $ref: '#/components/schemas/Bar'
    LeasedJob:
      type: object
      description: A job to run.
      required:
      - id
      - attempt
      - estimate
      properties:
        id:
          type: string
          description: As it was added.
        attempt:
          type: integer
          format: int32
          description: Counts from 1.
          minimum: 0
        estimate:
          type: number
          format: double
          description: In seconds where there is a history, and else in the unit of the sizes.
        group:
          type: string
          description: If it has one.
    ListingFacts:
      type: object
      description: What the answer has beside the plan.
      properties:
        warnings:
          type: array
          items:
            type: string
          description: What was assumed or left out.
        total:
          type: number
          format: double
          description: What moving every job would cost.
        in_bytes:
          type: array
          items:
            type: string
          description: Which of `size`, `capacity` and `moved` are in bytes.
        reroute:
          type: object
          description: 'For `_cat/shards`: the body for `_cluster/reroute`.'
        kafka:
          type: object
          description: 'With `topics`: the file for `kafka-reassign-partitions`.'
        rollback:
          type: object
          description: And the one that undoes it.
    ListingForm:
      type: object
      description: The fields are the flags of `makespan rebalance`. Lists are parted by commas.
      required:
      - listing
      properties:
        listing:
          type: string
          format: binary
        machines:
          type: string
          format: binary
        topics:
          type: string
          format: binary
        add:
          type: string
          example: node-7=2tb@east
        drain:
          type: string
        resources:
          type: string
        machine_column:
          type: string
        size_column:
          type: string
        id_column:
          type: string
    ListingRebalance:
      allOf:
      - $ref: '#/components/schemas/Rebalance'
      - $ref: '#/components/schemas/ListingFacts'
    Loads:
      type: object
      required:
      - jobs
      - makespan
      - average_load
      - loads
      - job_counts
      properties:
        jobs:
          type: integer
          format: int32
          minimum: 0
        makespan:
          type: number
          format: double
        average_load:
          type: number
          format: double
        loads:
          type: array
          items:
            type: number
            format: double
        job_counts:
          type: array
          items:
            type: integer
            format: int32
            minimum: 0
    Machine:
      type: object
      description: A server, a disk or a GPU.
      required:
      - id
      properties:
        id:
          type: string
          description: Up to 256 bytes without NUL.
          maxLength: 256
          minLength: 1
        capacity:
          type:
          - number
          - 'null'
          format: double
          description: A speed, or the size of a disk; 1 by default. The machine's fill is its load over this.
          maximum: 1000000000000000000
          minimum: 1e-15
        zone:
          type:
          - string
          - 'null'
          description: Replicas are spread over the zones. All machines without one are one zone.
          maxLength: 256
          minLength: 1
        state:
          oneOf:
          - $ref: '#/components/schemas/MachineState'
            description: '`active` by default.'
          - type: 'null'
        max_jobs:
          type:
          - integer
          - 'null'
          format: int64
          description: It gets no job while it has this many.
          maximum: 4294967295
          minimum: 0
        cache_keys:
          type:
          - integer
          - 'null'
          format: int64
          description: How many of its jobs' `keys` it holds at most; 65,536 by default. The cluster learns if they are fewer.
          maximum: 4294967295
          minimum: 0
        resources:
          oneOf:
          - $ref: '#/components/schemas/Resources'
            description: Its capacity in each resource that jobs use. 0 says that it has none.
          - type: 'null'
        pool:
          type:
          - string
          - 'null'
          description: Its tier. A job moves only within its pool, and each pool is balanced by itself.
          maxLength: 256
          minLength: 1
      additionalProperties: false
    MachineChange:
      type: object
      description: A machine before and after the moves.
      required:
      - id
      - capacity
      - zone
      - state
      - target
      - load_before
      - load
      - fill_before
      - fill
      - jobs
      properties:
        id:
          type: string
          description: The machine's id.
        capacity:
          type: number
          format: double
          description: Its capacity.
        zone:
          type:
          - string
          - 'null'
          description: Its zone.
        state:
          $ref: '#/components/schemas/MachineState'
          description: Whether it takes jobs.
        target:
          type: number
          format: double
          description: The fill that it was to end with at most.
        load_before:
          type: number
          format: double
          description: Its load before.
        load:
          type: number
          format: double
          description: Its load after.
        fill_before:
          type: number
          format: double
          description: Its fill before.
        fill:
          type: number
          format: double
          description: Its fill after.
        jobs:
          type: integer
          format: int32
          description: How many jobs it has after.
          minimum: 0
        pool:
          type:
          - string
          - 'null'
          description: Its tier.
        resources:
          $ref: '#/components/schemas/Resources'
          description: Its capacity in each resource that jobs use.
        targets:
          $ref: '#/components/schemas/Resources'
          description: Its target in each.
        fills_before:
          $ref: '#/components/schemas/Resources'
          description: Its fill in each, before.
        fills:
          $ref: '#/components/schemas/Resources'
          description: Its fill in each, after.
    MachineFields:
      type: object
      description: The fields of a `Machine`.
      properties:
        id:
          type:
          - string
          - 'null'
          description: If it is given, it must be the path's.
        capacity:
          type:
          - number
          - 'null'
          format: double
          maximum: 1000000000000000000
          minimum: 1e-15
        zone:
          type:
          - string
          - 'null'
          maxLength: 256
          minLength: 1
        state:
          oneOf:
          - $ref: '#/components/schemas/MachineState'
          - type: 'null'
        max_jobs:
          type:
          - integer
          - 'null'
          format: int64
          maximum: 4294967295
          minimum: 0
        cache_keys:
          type:
          - integer
          - 'null'
          format: int64
          maximum: 4294967295
          minimum: 0
        resources:
          oneOf:
          - $ref: '#/components/schemas/Resources'
            description: PATCH keeps the others.
          - type: 'null'
        pool:
          type:
          - string
          - 'null'
          maxLength: 256
          minLength: 1
      additionalProperties: false
      examples:
      - capacity: 2.5
        state: active
        zone: east
    MachineLoad:
      type: object
      description: A machine with its load.
      required:
      - id
      - capacity
      - zone
      - state
      - max_jobs
      - load
      - fill
      - jobs
      - ejected
      - ejected_until
      - failures
      - ejections
      properties:
        id:
          type: string
          description: The machine's id.
        capacity:
          type: number
          format: double
          description: Its capacity.
        zone:
          type:
          - string
          - 'null'
          description: Its zone.
        state:
          $ref: '#/components/schemas/MachineState'
          description: Whether it takes jobs.
        max_jobs:
          type:
          - integer
          - 'null'
          format: int32
          description: Its limit on jobs.
          minimum: 0
        load:
          type: number
          format: double
          description: The sum of its jobs' sizes, rounded once.
        fill:
          type: number
          format: double
          description: Its load over its capacity.
        jobs:
          type: integer
          format: int32
          description: How many jobs it has.
          minimum: 0
        ejected:
          type: boolean
          description: Whether it has failed too many jobs in a row, and none has ended well since.
        ejected_until:
          type:
          - string
          - 'null'
          format: date-time
          description: While it is ejected, it gets no jobs until then, and afterwards one at a time.
        failures:
          type: integer
          format: int64
          description: How many jobs it has ever failed.
          minimum: 0
        ejections:
          type: integer
          format: int64
          description: How often it was ejected, or had its wait doubled.
          minimum: 0
        cache_keys:
          type:
          - integer
          - 'null'
          format: int32
          description: How many keys it was said to hold.
          minimum: 0
        cache:
          oneOf:
          - $ref: '#/components/schemas/CacheUse'
            description: Once it has had a job with `keys`.
          - type: 'null'
        pool:
          type:
          - string
          - 'null'
          description: Its tier.
        resources:
          $ref: '#/components/schemas/Resources'
          description: Its capacity in each resource.
        loads:
          $ref: '#/components/schemas/Resources'
          description: Its load in each.
        fills:
          $ref: '#/components/schemas/Resources'
          description: Its fill in each.
    MachineState:
      type: string
      description: Whether a machine takes jobs.
      enum:
      - active
      - cordoned
      - draining
    MoreJobs:
      type: object
      required:
      - jobs
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/NewQueueJob'
          maxItems: 100000
          minItems: 1
      additionalProperties: false
      examples:
      - jobs:
        - id: export
          size: 4.5
    Move:
      type: object
      description: A job's way from one machine to another.
      required:
      - job
      - from
      - to
      properties:
        job:
          type: string
          description: The job's id.
        size:
          type: number
          format: double
          description: |-
            In every answer. A request may have it, so that a move can be sent back as it came, and it
            changes nothing there.
        from:
          type:
          - string
          - 'null'
          description: Null where a rebalance places a job that had no machine.
        to:
          type: string
          description: A machine's id.
      additionalProperties: false
    NewBatch:
      type: object
      required:
      - jobs
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/JobOrSize'
          maxItems: 100000
          minItems: 1
        order:
          oneOf:
          - $ref: '#/components/schemas/Order'
            description: '`given` by default.'
          - type: 'null'
        seed:
          type:
          - integer
          - 'null'
          format: int64
          description: For `shuffled`; 0 by default.
          maximum: 9007199254740992
          minimum: 0
      additionalProperties: false
      examples:
      - jobs:
        - id: a
          size: 3
        - id: b
          size: 8
        order: largest-first
    NewBuild:
      type: object
      properties:
        run:
          type:
          - string
          - 'null'
          maxLength: 256
          minLength: 1
        commit:
          type:
          - string
          - 'null'
          maxLength: 256
          minLength: 1
        branch:
          type:
          - string
          - 'null'
          maxLength: 256
          minLength: 1
      additionalProperties: false
    NewCluster:
      type: object
      properties:
        id:
          type:
          - string
          - 'null'
          description: Not dots alone. A UUID by default.
          pattern: ^[A-Za-z0-9._-]{1,128}$
        machines:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Machine'
          maxItems: 100000
        jobs:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/ClusterJobOrSize'
          description: Those with a `machine` are recorded, and then the others are placed in their order.
          maxItems: 1000000
        max_fill:
          type:
          - number
          - 'null'
          format: double
          description: No placement or move takes a machine above this fill.
          maximum: 1e36
          exclusiveMinimum: 0
        ttl_seconds:
          type:
          - number
          - 'null'
          format: double
          description: For the jobs that have none of their own.
          maximum: 1000000000
          exclusiveMinimum: 0
        eject_after_failures:
          type:
          - integer
          - 'null'
          format: int64
          description: After so many failures in a row a machine is ejected; 5 by default, and never with 0.
          maximum: 4294967295
          minimum: 0
        ejection_seconds:
          type:
          - number
          - 'null'
          format: double
          description: For how long it then gets no jobs; 10 by default. Each failed trial doubles that.
          maximum: 1000000000
          exclusiveMinimum: 0
        max_ejection_seconds:
          type:
          - number
          - 'null'
          format: double
          description: The longest such wait; 300 by default.
          maximum: 1000000000
          exclusiveMinimum: 0
        warm_up_seconds:
          type:
          - number
          - 'null'
          format: double
          description: A machine that is new or back counts with a capacity that grows to its own over this time.
          maximum: 1000000000
          exclusiveMinimum: 0
      additionalProperties: false
      examples:
      - id: demo
        machines:
        - capacity: 2.5
          id: demo
        - id: a100
    NewClusterRebalance:
      type: object
      description: The fields of a `NewRebalance`, but for the machines and jobs.
      properties:
        tolerance:
          type:
          - number
          - 'null'
          format: double
          maximum: 1
          minimum: 0
        target:
          type:
          - number
          - 'null'
          format: double
          maximum: 1e36
          exclusiveMinimum: 0
        targets:
          oneOf:
          - $ref: '#/components/schemas/Resources'
          - type: 'null'
        spread:
          type:
          - boolean
          - 'null'
        max_moves:
          type:
          - integer
          - 'null'
          format: int64
          maximum: 4294967295
          minimum: 0
        max_moved:
          type:
          - number
          - 'null'
          format: double
          maximum: 1e21
          minimum: 0
        max_fill:
          type:
          - number
          - 'null'
          format: double
          description: The cluster's own holds too.
          maximum: 1e36
          exclusiveMinimum: 0
        time_limit_ms:
          type:
          - integer
          - 'null'
          format: int32
          maximum: 30000
          minimum: 0
        apply:
          type:
          - boolean
          - 'null'
          description: Also record the moves in the cluster.
      additionalProperties: false
      examples:
      - tolerance: 0.05
    NewError:
      type: object
      required:
      - worker
      - message
      properties:
        worker:
          type: string
          maxLength: 256
          minLength: 1
        message:
          type: string
          description: What went wrong, in up to 8,192 bytes.
          maxLength: 8192
          minLength: 1
        created_at:
          type:
          - string
          - 'null'
          format: date-time
          description: The queue's. A queue that was made anew under the same id then refuses the call.
      additionalProperties: false
      examples:
      - message: cannot drop the test database
        worker: node-1
    NewPlan:
      type: object
      description: Give either `m` or `deadline`.
      required:
      - jobs
      properties:
        m:
          type:
          - integer
          - 'null'
          format: int32
          maximum: 1000000
          minimum: 1
        deadline:
          type:
          - number
          - 'null'
          format: double
          description: Use the fewest machines that end by this time, in the unit of the sizes.
          maximum: 1000000000000000
          minimum: 0
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/JobOrSize'
          maxItems: 100000
          minItems: 1
        equal_counts:
          type:
          - boolean
          - 'null'
          description: 'With `m`: the machines'' numbers of jobs differ by at most 1.'
        steps:
          type:
          - integer
          - 'null'
          format: int64
          description: How long to search at most, in steps of about a nanosecond; 200,000,000 by default.
          maximum: 20000000000
          minimum: 0
        time_limit_ms:
          type:
          - integer
          - 'null'
          format: int32
          description: Search by the clock instead. The same request can then give different plans.
          maximum: 30000
          minimum: 0
      additionalProperties: false
      examples:
      - jobs:
        - size: 3
        - size: 3
        - size: 2
        - size: 2
        - size: 2
        m: 2
    NewQueue:
      type: object
      properties:
        id:
          type:
          - string
          - 'null'
          description: Not dots alone. A UUID by default.
          pattern: ^[A-Za-z0-9._-]{1,128}$
        jobs:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/NewQueueJob'
          description: At least one, unless the queue is `open`.
          maxItems: 100000
        history:
          type:
          - string
          - 'null'
          description: Where estimates come from, and where durations go. It is made on first use.
          pattern: ^[A-Za-z0-9._-]{1,128}$
        m:
          type:
          - integer
          - 'null'
          format: int32
          description: 'The workers expected, 1 by default. It only sizes batches: any number may come and go.'
          maximum: 1000000
          minimum: 1
        open:
          type:
          - boolean
          - 'null'
          description: More jobs will follow, until the queue is closed.
        lease_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: How long a worker may be silent; 60 by default.
          maximum: 86400
          minimum: 1
        retries:
          type:
          - integer
          - 'null'
          format: int32
          description: How often a failed job runs again; 0 by default.
          maximum: 10
          minimum: 0
        max_failures:
          type:
          - integer
          - 'null'
          format: int32
          description: After this many failed jobs, the queued ones are cancelled.
          maximum: 1000000
          minimum: 1
        build:
          oneOf:
          - $ref: '#/components/schemas/NewBuild'
            description: What a list's `search` finds the queue by. That of the call which creates it is kept.
          - type: 'null'
      additionalProperties: false
      examples:
      - history: demo
        id: demo
        jobs:
        - id: login
        - id: search
        open: true
    NewQueueJob:
      type: object
      description: A job for a queue.
      required:
      - id
      properties:
        id:
          type: string
          description: Up to 16,384 bytes without NUL, unique in the queue.
          maxLength: 16384
          minLength: 1
        size:
          type:
          - number
          - 'null'
          format: double
          description: An estimate, in any unit.
          maximum: 1000000000000000
          minimum: 0
        group:
          type:
          - string
          - 'null'
          description: A group's jobs share a set-up, and stay together unless that would end the run later.
          maxLength: 16384
          minLength: 1
        priority:
          type:
          - integer
          - 'null'
          format: int32
          description: 0 by default, and the same for a whole group. Higher ones are given out first.
          maximum: 100
          minimum: -100
        follows:
          type:
          - boolean
          - 'null'
          description: It belongs right after the job before it in its group, as the tests of a class do.
      additionalProperties: false
    NewRebalance:
      type: object
      required:
      - machines
      - jobs
      properties:
        machines:
          type: array
          items:
            $ref: '#/components/schemas/Machine'
          maxItems: 100000
          minItems: 1
        jobs:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/ClusterJobOrSize'
          description: One without a `machine` is placed, at no cost. One without an id is named by its position.
          maxItems: 1000000
        tolerance:
          type:
          - number
          - 'null'
          format: double
          description: Each machine may end this share above its fill in a perfect balance; 0.02 by default.
          maximum: 1
          minimum: 0
        target:
          type:
          - number
          - 'null'
          format: double
          description: 'In place of `tolerance`: each machine may end with this fill.'
          maximum: 1e36
          exclusiveMinimum: 0
        targets:
          oneOf:
          - $ref: '#/components/schemas/Resources'
            description: As `target`, for these resources. The others go by `tolerance`.
          - type: 'null'
        spread:
          type:
          - boolean
          - 'null'
          description: Also bring each group down to its fair share on every machine.
        max_moves:
          type:
          - integer
          - 'null'
          format: int64
          description: At most so many jobs move, for the best balance that this buys.
          maximum: 4294967295
          minimum: 0
        max_moved:
          type:
          - number
          - 'null'
          format: double
          description: The moves cost at most so much.
          maximum: 1e21
          minimum: 0
        max_fill:
          type:
          - number
          - 'null'
          format: double
          description: No move takes a machine above this fill in any resource, not even for a while.
          maximum: 1e36
          exclusiveMinimum: 0
        time_limit_ms:
          type:
          - integer
          - 'null'
          format: int32
          description: Search for up to this long. Answers can then differ from call to call.
          maximum: 30000
          minimum: 0
      additionalProperties: false
      examples:
      - jobs:
        - id: a
          machine: old
          size: 5
        - id: b
          machine: old
          size: 5
        machines:
        - id: old
        - id: new
    NewRun:
      type: object
      required:
      - jobs
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/Duration'
          maxItems: 100000
          minItems: 1
      additionalProperties: false
      examples:
      - jobs:
        - id: login
          size: 3.5
        - id: search
          size: 12.4
    NewSession:
      type: object
      description: An option that the algorithm does not use is refused.
      required:
      - m
      properties:
        m:
          type: integer
          format: int32
          description: The number of machines.
          maximum: 1000000
          minimum: 1
        n:
          type:
          - integer
          - 'null'
          format: int32
          description: The number of jobs. Needed by `secretary`, the `-rom` algorithms and `random_order`.
          maximum: 10000000
          minimum: 1
        algorithm:
          oneOf:
          - $ref: '#/components/schemas/Algorithm'
            description: '`adaptive` by default.'
          - type: 'null'
        id:
          type:
          - string
          - 'null'
          description: Not dots alone. A UUID by default.
          pattern: ^[A-Za-z0-9._-]{1,128}$
        total_size:
          type:
          - number
          - 'null'
          format: double
          description: 'The sum of all sizes: needed by `light-load`, a hint for `adaptive`.'
          maximum: 1e22
          minimum: 0
        random_order:
          type:
          - boolean
          - 'null'
          description: A promise to `adaptive` that the jobs arrive shuffled.
        delta:
          type:
          - number
          - 'null'
          format: double
          description: The margin of `secretary` and `light-load-rom`; min(1/4, 1/log₂ m) by default.
          maximum: 0.5
          minimum: 0.001
        initial_loads:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: The load that each of the m machines starts with, for `greedy` and `adaptive`.
          maxItems: 1000000
          minItems: 1
      additionalProperties: false
      examples:
      - id: demo
        m: 3
        n: 7
    NewSimulation:
      type: object
      description: Give either `sizes` or `instance`. (jobs + m) × trials × algorithms may be 200,000,000 at most.
      required:
      - m
      properties:
        m:
          type: integer
          format: int32
          maximum: 1000000
          minimum: 1
        sizes:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          maxItems: 2000000
          minItems: 1
        durations:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: What the jobs really take, where `sizes` are estimates. The results are then scored on these.
          maxItems: 2000000
          minItems: 1
        instance:
          oneOf:
          - $ref: '#/components/schemas/Instance'
          - type: 'null'
        algorithms:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Contender'
          description: By default all but `reordering-buffer`, and `plan` and `queue` only with `durations`.
          minItems: 1
        trials:
          type:
          - integer
          - 'null'
          format: int32
          description: The number of shuffles; 100 by default.
          maximum: 100000
          minimum: 1
        seed:
          type:
          - integer
          - 'null'
          format: int64
          description: One seed gives one answer; 0 by default.
          maximum: 9007199254740992
          minimum: 0
        delta:
          type:
          - number
          - 'null'
          format: double
          description: The margin of `secretary` and `light-load-rom`.
          maximum: 0.5
          minimum: 0.001
        initial_loads:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: The load that each machine starts with. Only `greedy` and the rows of `adaptive` then run.
          maxItems: 1000000
          minItems: 1
      additionalProperties: false
      examples:
      - instance: albers
        m: 40
        trials: 20
    Next:
      type: object
      description: The answer to a worker that asks for work.
      required:
      - status
      - lease
      - jobs
      - lease_seconds
      - verdict
      properties:
        status:
          $ref: '#/components/schemas/NextStatus'
          description: What the worker is to do.
        lease:
          type:
          - string
          - 'null'
          description: What a report must name; null without work.
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/LeasedJob'
          description: To be run in this order.
        lease_seconds:
          type: integer
          format: int32
          description: The worker must call again within this time.
          minimum: 0
        verdict:
          oneOf:
          - $ref: '#/components/schemas/Verdict'
            description: Null until the queue is done. A node's workers are told to stop before that.
          - type: 'null'
    NextStatus:
      type: string
      description: What a worker is to do.
      enum:
      - work
      - wait
      - done
    NodeAnswer:
      type: object
      required:
      - round
      properties:
        round:
          type:
          - integer
          - 'null'
          format: int32
          description: The queue's `reruns` in the round that it is a member of. With null it must ask again.
          minimum: 0
    NodeReport:
      type: object
      required:
      - node
      - process
      properties:
        node:
          type: string
          maxLength: 256
          minLength: 1
        process:
          type: string
          description: Any text that is this process's alone. Its workers send the same.
          maxLength: 256
          minLength: 1
        created_at:
          type:
          - string
          - 'null'
          format: date-time
          description: The queue's. A queue that was made anew under the same id then refuses the call.
        claim:
          oneOf:
          - $ref: '#/components/schemas/Claim'
            description: As it joins. Without a `part`, it is a member only of a round that is running.
          - type: 'null'
        state:
          oneOf:
          - $ref: '#/components/schemas/NodeState'
            description: '`working` by default. It only goes forward, and cannot be `lost`.'
          - type: 'null'
        rerun_failed:
          type:
          - boolean
          - 'null'
          description: If it starts a round after a failed one, that runs only what failed.
        collection_seconds:
          type:
          - number
          - 'null'
          format: double
          description: 'As it joins: what it took to start and to list its jobs.'
          maximum: 1000000000000000
          minimum: 0
      additionalProperties: false
      examples:
      - claim:
          attempt: '1'
          part: '1'
          parts: 4
        node: node-1
        process: 4f1c
        state: waiting
    NodeState:
      type: string
      description: Where a node of a build stands.
      enum:
      - working
      - waiting
      - passed
      - failed
      - lost
    OfflineResult:
      type: object
      description: The best schedule found with all sizes known.
      required:
      - makespan
      - optimal
      properties:
        makespan:
          type: number
          format: double
          description: From `lower_bound` to the session's own makespan.
        optimal:
          type: boolean
          description: Whether it is proved that no schedule is better.
        ignores_exclusions:
          type: boolean
          description: An exclusion has changed a placement of the session, and this schedule need not respect it.
    Order:
      type: string
      description: The order in which the jobs of a batch are placed.
      enum:
      - given
      - largest-first
      - shuffled
    Orphans:
      type: string
      description: What becomes of the jobs of a machine that is removed.
      enum:
      - drop
      - place
    OverTarget:
      type: object
      description: A machine that stays above its target, or that is draining and keeps a job.
      required:
      - machine
      - fill
      - target
      - reason
      - detail
      properties:
        machine:
          type: string
          description: The machine's id.
        resource:
          type:
          - string
          - 'null'
          description: The resource that this is about, unless it is the size.
        fill:
          type: number
          format: double
          description: Its fill after the moves.
        target:
          type: number
          format: double
          description: The fill that it was to end with at most.
        reason:
          $ref: '#/components/schemas/Reason'
          description: Why.
        detail:
          type: string
          description: The same in words.
    Params:
      type: object
      description: The parameters of a session.
      required:
      - m
      - algorithm
      - random_order
      properties:
        m:
          type: integer
          format: int32
          description: The number of machines, 1 to 1,000,000.
          minimum: 0
        n:
          type:
          - integer
          - 'null'
          format: int32
          description: The number of jobs, 1 to 10,000,000, if known.
          minimum: 0
        algorithm:
          $ref: '#/components/schemas/Algorithm'
          description: The algorithm that places the jobs.
        total_size:
          type:
          - number
          - 'null'
          format: double
          description: 'The sum of all sizes: needed by `light-load`, a hint for `adaptive`.'
        random_order:
          type: boolean
          description: A promise to `adaptive` that the jobs arrive shuffled.
        delta:
          type:
          - number
          - 'null'
          format: double
          description: The margin δ of `secretary` and `light-load-rom`, 0.001 to 0.5.
    Phase:
      type: string
      description: 'The stage that an algorithm has reached. Expect new values. So far: "sampling", "critical-job", "least-loaded", "one-per-machine", "light-load".'
    PhaseStart:
      type: object
      required:
      - phase
      - from_job
      properties:
        phase:
          $ref: '#/components/schemas/Phase'
        from_job:
          type: integer
          format: int32
          description: The index of the first job that is placed in this phase.
          minimum: 0
    Placeholder:
      type: object
      description: Room held for a job of about this size.
      required:
      - machine
      - size
      properties:
        machine:
          type: integer
          format: int32
          minimum: 0
        size:
          type: number
          format: double
    Plan:
      type: object
      description: An offline schedule.
      required:
      - makespan
      - lower_bound
      - ratio
      - optimal
      - loads
      - assignments
      - m
      properties:
        makespan:
          type: number
          format: double
        lower_bound:
          type: number
          format: double
          description: No schedule on these machines ends sooner; with `equal_counts`, none with equal counts.
        ratio:
          type: number
          format: double
        optimal:
          type: boolean
          description: Whether it is proved that no schedule on these machines is better.
        loads:
          type: array
          items:
            type: number
            format: double
        assignments:
          type: array
          items:
            $ref: '#/components/schemas/PlannedJob'
          description: In the order of the request.
        m:
          type: integer
          format: int32
          description: 'The number of machines: as given, or the fewest found that meet the deadline.'
          minimum: 0
        fewest:
          type: boolean
          description: 'With a deadline: whether it is proved that fewer machines miss it.'
        warnings:
          type: array
          items:
            type: string
          description: What was left out of a job file, or assumed in reading it.
    PlannedJob:
      type: object
      required:
      - index
      - id
      - size
      - machine
      properties:
        index:
          type: integer
          format: int32
          minimum: 0
        id:
          type:
          - string
          - 'null'
        size:
          type: number
          format: double
        machine:
          type: integer
          format: int32
          minimum: 0
    Preview:
      type: object
      description: The answer of a rebalance that was not applied. Its other fields may stay in, and are not read.
      required:
      - moves
      - makespan
      properties:
        moves:
          type: array
          items:
            $ref: '#/components/schemas/Move'
          maxItems: 1000000
        makespan:
          type: number
          format: double
          description: The largest fill that the moves were to end with.
      examples:
      - makespan: 0.8
        moves:
        - from: a
          job: req-1
          to: b
    Problem:
      type: object
      description: An error, by RFC 9457.
      required:
      - type
      - title
      - status
      - code
      - detail
      properties:
        type:
          type: string
        title:
          type: string
        status:
          type: integer
          format: int32
          minimum: 0
        code:
          $ref: '#/components/schemas/Code'
        detail:
          type: string
          description: What was wrong, and what was expected.
        fields:
          type: array
          items:
            type: string
          description: Where a queue exists with other options, the names of those.
    Queue:
      allOf:
      - $ref: '#/components/schemas/QueueOptions'
        description: As it was created, except that `open` turns false once it is closed.
      - type: object
        required:
        - id
        - status
        - verdict
        - counts
        - seconds_left
        - worker_count
        - workers
        - created_at
        - error_count
        - errors
        - reruns
        - dropped_messages
        properties:
          id:
            type: string
            description: What the other calls take.
          status:
            $ref: '#/components/schemas/QueueStatus'
            description: Whether it has ended.
          verdict:
            oneOf:
            - $ref: '#/components/schemas/Verdict'
              description: Null until it is done.
            - type: 'null'
          counts:
            $ref: '#/components/schemas/Counts'
            description: Its jobs by state.
          seconds_left:
            type:
            - number
            - 'null'
            format: double
            description: A rough estimate; null while nothing is known in seconds.
          seconds:
            type: number
            format: double
            description: |-
              What it took, once its last job has ended. Lists lack it for a queue that ended under an
              earlier release.
          worker_count:
            type: integer
            format: int32
            description: How many workers have called since the last rerun.
            minimum: 0
          workers:
            type: array
            items:
              $ref: '#/components/schemas/QueueWorker'
            description: The first 1,000 of them. Lists of queues leave this empty.
          created_at:
            type: string
            format: date-time
            description: By RFC 3339.
          error_count:
            type: integer
            format: int32
            description: How many failures outside any job were reported. With any, the verdict is `failed`.
            minimum: 0
          errors:
            type: array
            items:
              $ref: '#/components/schemas/WorkerError'
            description: The first 100 of them. Lists of queues leave this empty.
          reruns:
            type: integer
            format: int32
            description: How often it was run again.
            minimum: 0
          dropped_messages:
            type: integer
            format: int32
            description: How many messages of failed jobs were dropped, since a queue keeps 8 MiB of them.
            minimum: 0
          abandoned:
            type: boolean
            description: It has jobs left, and its workers have all left or fallen silent. A new worker can still finish it.
          nodes:
            type: array
            items:
              $ref: '#/components/schemas/QueueNode'
            description: The last 1,000 that have joined, if any have. Lists of queues leave them out.
          commands:
            type: array
            items:
              type: string
            description: The `command` of each worker that was given a job, for up to 1,000 different ones.
          build:
            $ref: '#/components/schemas/Build'
            description: As it was created, if it was given one.
      description: A queue's options and its state.
    QueueJob:
      type: object
      description: A job, with its last attempt or, in the list of one worker, with that worker's.
      required:
      - id
      - state
      - attempts
      - worker
      - seconds
      - estimate
      - from_history
      - order
      - flaky
      - failed_on
      - message
      - group
      - priority
      properties:
        id:
          type: string
          description: As it was added.
        state:
          $ref: '#/components/schemas/JobState'
          description: Where it stands now.
        attempts:
          type: integer
          format: int32
          description: How often it was given out and not released.
          minimum: 0
        worker:
          type:
          - string
          - 'null'
          description: Who ran it, or holds it.
        seconds:
          type:
          - number
          - 'null'
          format: double
          description: What it took, if that was reported.
        estimate:
          type: number
          format: double
          description: What it was expected to take.
        from_history:
          type: boolean
          description: Whether that is what it took in earlier runs, and not a size or a guess.
        order:
          type:
          - integer
          - 'null'
          format: int32
          description: Its place in the order in which jobs were given out.
          minimum: 0
        flaky:
          type: boolean
          description: Whether it succeeded only after it had failed.
        failed_on:
          type: array
          items:
            type: string
          description: The workers on which it failed or was lost, in order.
        lost_on:
          type: array
          items:
            type: string
          description: Those of them that fell silent, and may never have started it.
        message:
          type:
          - string
          - 'null'
          description: Why it last failed or was lost.
        group:
          type:
          - string
          - 'null'
          description: As it was added.
        priority:
          type: integer
          format: int32
          description: As it was added.
        tests:
          $ref: '#/components/schemas/TestCounts'
          description: If the attempt's report had them.
    QueueJobs:
      type: object
      description: A page of a queue's jobs.
      required:
      - jobs
      - next_cursor
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/QueueJob'
          description: In the order in which they were added or, for one worker, given out.
        next_cursor:
          type:
          - string
          - 'null'
          description: Null at the end.
    QueueNode:
      type: object
      description: A process that has joined a queue as a node of a build.
      required:
      - name
      - place
      - state
      properties:
        name:
          type: string
          description: The name that it gave.
        place:
          type:
          - string
          - 'null'
          description: Its part of the build, if it has one.
        state:
          $ref: '#/components/schemas/NodeState'
          description: Where it stands.
    QueueOptions:
      type: object
      description: How a queue behaves.
      required:
      - m
      - open
      - lease_seconds
      - retries
      properties:
        history:
          type:
          - string
          - 'null'
          description: Where estimates come from, and where durations go.
        m:
          type: integer
          format: int32
          description: The workers expected. It only sizes batches.
          minimum: 0
        open:
          type: boolean
          description: Whether more jobs may follow.
        lease_seconds:
          type: integer
          format: int32
          description: How long a worker may be silent, 1 to 86,400.
          minimum: 0
        retries:
          type: integer
          format: int32
          description: How often a failed job runs again, 0 to 10.
          minimum: 0
        max_failures:
          type:
          - integer
          - 'null'
          format: int32
          description: After this many failed jobs, the queued ones are cancelled.
          minimum: 0
    QueuePage:
      type: object
      required:
      - queues
      - next_cursor
      properties:
        queues:
          type: array
          items:
            $ref: '#/components/schemas/Queue'
        next_cursor:
          type:
          - string
          - 'null'
          description: Null at the end.
    QueueResult:
      type: object
      description: How long a queue has taken, and why.
      required:
      - verdict
      - workers
      - seconds
      - lower_bound
      - ratio
      - fixed_split_seconds
      - set_up_seconds
      - collection_seconds
      - teardown_seconds
      - time
      - too_long
      properties:
        verdict:
          oneOf:
          - $ref: '#/components/schemas/Verdict'
            description: Null until the queue is done; the figures are then those so far.
          - type: 'null'
        workers:
          type: integer
          format: int32
          description: How many workers were given jobs; with reruns, in the run that had most.
          minimum: 0
        seconds:
          type: number
          format: double
          description: From the start of the first lease to the end of the last, less the pauses before reruns.
        lower_bound:
          type: number
          format: double
          description: |-
            No schedule of the true durations on this many equal workers ends sooner. It includes a
            set-up that every worker has run. Workers that differ in speed can beat it.
        ratio:
          type: number
          format: double
          description: '`seconds / lower_bound`; at least 1.'
        fixed_split_seconds:
          type: number
          format: double
          description: |-
            What a fixed split by the estimates, longest first, would have taken, with one start-up and one
            worker's set-up. It keeps groups whole, since their jobs' seconds hold the group's set-up only once.
        set_up_seconds:
          type: number
          format: double
          description: The part of `time.start_up` that workers spent on what they set up only once.
        collection_seconds:
          type: number
          format: double
          description: 'Before `seconds`: what the node with the first lease took to start and to list its jobs.'
        teardown_seconds:
          type: number
          format: double
          description: 'After `seconds`: until the last node that ran jobs had finished.'
        time:
          $ref: '#/components/schemas/TimeSpent'
          description: Where the workers' time went.
        too_long:
          type: array
          items:
            $ref: '#/components/schemas/TimedJob'
          description: Up to 100 jobs that took longer than a worker's share of all work, the longest first.
    QueueStatus:
      type: string
      description: Whether a queue has ended.
      enum:
      - running
      - done
    QueueWorker:
      type: object
      description: A worker that has called a queue.
      required:
      - name
      - leased
      - present
      - lost
      properties:
        name:
          type: string
          description: The name that it gave.
        leased:
          type: integer
          format: int32
          description: How many jobs it holds.
          minimum: 0
        present:
          type: boolean
          description: False once it has left or its lease has expired.
        lost:
          type: integer
          format: int32
          description: How many jobs it held when it fell silent. The list of jobs has them under `worker` and `lost`.
          minimum: 0
        node:
          type: string
          description: The machine that it is on, if it has named one.
        running:
          $ref: '#/components/schemas/TimedJob'
          description: The job of its lease that it was in at its last heartbeat, if it has said so, and for how long by now.
    Reason:
      type: string
      description: Why a machine stays above its target.
      enum:
      - cordoned
      - pinned
      - large-job
      - replicas
      - too-full
      - budget
      - time-limit
      - no-fit
    Rebalance:
      type: object
      description: The moves, and what they achieve.
      required:
      - met
      - moved
      - moved_lower_bound
      - optimal
      - makespan_before
      - makespan
      - over_target
      - unplaced
      - unparted
      - moves
      - machines
      properties:
        met:
          type: boolean
          description: Whether `over_target`, `unplaced` and `unparted` are all empty, and with `spread` also `gathered`.
        moved:
          type: number
          format: double
          description: 'What the moves cost: the sum of `move_cost`, which is the size by default.'
        moved_lower_bound:
          type: number
          format: double
          description: |-
            Proved: no plan costs less that brings each machine to its targets, or to its new fills where those
            are more, and that drains, parts replicas and keeps groups spread as far as this one does.
        optimal:
          type: boolean
          description: Whether `moved` is that bound.
        makespan_before:
          type: number
          format: double
          description: The largest fill in any resource, before the moves.
        makespan:
          type: number
          format: double
          description: The largest fill after them.
        over_target:
          type: array
          items:
            $ref: '#/components/schemas/OverTarget'
          description: The machines that stay too full, once for each such resource; the fullest first.
        unplaced:
          type: array
          items:
            type: string
          description: The ids of the jobs that had no machine, and get none.
        unparted:
          type: array
          items:
            type: string
          description: The `replica_of` of the replicas that still share a machine, or are too many for a zone.
        gathered:
          type: array
          items:
            $ref: '#/components/schemas/Gathered'
          description: Where a drain or a rule has gathered a group, and with `spread` wherever one stays above its share.
        unplaced_details:
          type: array
          items:
            type: string
          description: For the first 100 of `unplaced`, what stops each.
        moves:
          type: array
          items:
            $ref: '#/components/schemas/Move'
          description: The most urgent first. They can be made in this order, and stopped after any.
        machines:
          type: array
          items:
            $ref: '#/components/schemas/MachineChange'
          description: Every machine before and after, in the order of the request.
    Removal:
      type: object
      description: What became of the jobs of a machine that was removed with [`Orphans::Place`](super::Orphans::Place).
      required:
      - moves
      properties:
        moves:
          type: array
          items:
            $ref: '#/components/schemas/Move'
          description: Those that are on other machines now.
        unplaced:
          type: array
          items:
            type: string
          description: The ids of those that found no room, and have ended.
        sharing_a_zone:
          type: array
          items:
            type: string
          description: The ids of the moved replicas whose zone now has more than its share.
    Renewal:
      type: object
      required:
      - lease
      properties:
        lease:
          type:
          - string
          - 'null'
          description: Null means that the worker has lost it, and should stop what it runs.
    Report:
      type: object
      description: What became of a lease. A report that was applied before changes nothing.
      required:
      - lease
      - outcome
      properties:
        lease:
          type: string
          description: From the answer that gave the jobs.
        outcome:
          $ref: '#/components/schemas/JobOutcome'
          description: Stands for each job that gives none.
        seconds:
          type:
          - number
          - 'null'
          format: double
          description: |-
            What the whole lease took; by default, by the server's clock. In a lease of one job it is
            that job's too. What exceeds the jobs' own sum is the start-up cost of a batch.
          maximum: 1000000000000000
          minimum: 0
        set_up_seconds:
          type:
          - number
          - 'null'
          format: double
          description: 'Beyond `seconds`: a set-up that the worker does only once, and that says nothing of its next lease.'
          maximum: 1000000000000000
          minimum: 0
        jobs:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/JobReport'
          maxItems: 10000
        message:
          type:
          - string
          - 'null'
          description: Stands for each failed job that gives none.
          maxLength: 8192
      additionalProperties: false
    Rerun:
      type: object
      required:
      - reruns
      properties:
        reruns:
          type: integer
          format: int32
          description: The queue's own count, as the caller has read it.
          maximum: 1000000
          minimum: 0
      additionalProperties: false
      examples:
      - reruns: 0
    Resize:
      type: object
      description: The new size of a present job.
      required:
      - id
      - size
      properties:
        id:
          type: string
          description: The job's id.
        size:
          type: number
          format: double
          description: Its size from now on.
          maximum: 1000000000000000
          minimum: 0
      additionalProperties: false
    Resources:
      type: object
      description: Amounts by name.
      additionalProperties:
        type: number
        minimum: 0
      maxProperties: 8
    Route:
      type: object
      required:
      - method
      - path
      - summary
      properties:
        method:
          type: string
        path:
          type: string
        summary:
          type: string
    Routes:
      type: object
      required:
      - routes
      properties:
        routes:
          type: array
          items:
            $ref: '#/components/schemas/Route'
    Rule:
      type: string
      description: 'Why a job went to its machine. Expect new values. So far: "least-loaded", "middle-machine", "own-machine", "least-anticipated", "placeholder", "reserve-pair", "reserve-empty", "reserve-huge", "best-fit", "fewest-jobs", "least-loaded-allowed", "flat-schedule".'
    Session:
      allOf:
      - $ref: '#/components/schemas/Params'
      - type: object
        required:
        - id
        - status
        - jobs
        - makespan
        - phase
        - created_at
        properties:
          id:
            type: string
          initial_loads:
            type: array
            items:
              type: number
              format: double
            description: Only if some were given, and never in a list of sessions.
          status:
            $ref: '#/components/schemas/Status'
          jobs:
            type: integer
            format: int32
            description: How many jobs were placed.
            minimum: 0
          makespan:
            type: number
            format: double
          phase:
            oneOf:
            - $ref: '#/components/schemas/Phase'
            - type: 'null'
          created_at:
            type: string
            format: date-time
      description: A session's parameters, with defaults filled in, and its state.
    SessionPage:
      type: object
      required:
      - sessions
      - next_cursor
      properties:
        sessions:
          type: array
          items:
            $ref: '#/components/schemas/Session'
        next_cursor:
          type:
          - string
          - 'null'
          description: Null at the end.
    SessionResult:
      type: object
      description: The quality of a session's schedule, for the jobs so far.
      required:
      - complete
      - jobs
      - makespan
      - lower_bound
      - ratio
      - bounds
      - greedy_makespan
      - offline
      - guarantee
      properties:
        complete:
          type: boolean
          description: Whether the session takes no more jobs.
        jobs:
          type: integer
          format: int32
          description: How many jobs were placed.
          minimum: 0
        makespan:
          type: number
          format: double
          description: The greatest load.
        lower_bound:
          type: number
          format: double
          description: The best proved bound on the offline optimum.
        ratio:
          type: number
          format: double
          description: '`makespan / lower_bound`; at least 1.'
        bounds:
          $ref: '#/components/schemas/Bounds'
        greedy_makespan:
          type: number
          format: double
          description: What `greedy` reaches on the same sequence.
        offline:
          $ref: '#/components/schemas/OfflineResult'
          description: The best schedule found with all sizes known.
        guarantee:
          $ref: '#/components/schemas/Guarantee'
    Simulation:
      type: object
      description: Each algorithm's makespan over the lower bound.
      required:
      - lower_bound
      - jobs
      - trials
      - seed
      - results
      properties:
        lower_bound:
          type: number
          format: double
          description: The best proved bound on the offline optimum.
        jobs:
          type: integer
          format: int32
          minimum: 0
        trials:
          type: integer
          format: int32
          minimum: 0
        seed:
          type: integer
          format: int64
          minimum: 0
        results:
          type: array
          items:
            $ref: '#/components/schemas/SimulationRow'
    SimulationRow:
      type: object
      description: One algorithm's ratio in the given order, and over the shuffles. Percentiles are nearest-rank.
      required:
      - algorithm
      - given_order_ratio
      - mean_ratio
      - p50_ratio
      - p95_ratio
      - max_ratio
      properties:
        algorithm:
          $ref: '#/components/schemas/Contender'
        given_order_ratio:
          type: number
          format: double
        mean_ratio:
          type: number
          format: double
        p50_ratio:
          type: number
          format: double
        p95_ratio:
          type: number
          format: double
        max_ratio:
          type: number
          format: double
        failed_share:
          type: number
          format: double
          description: 'For `secretary`: the share of the shuffles in which its strategy failed, and it fell back.'
    SkippedMove:
      type: object
      description: A move that was planned, and not recorded.
      required:
      - job
      - size
      - from
      - to
      - detail
      properties:
        job:
          type: string
          description: The job's id.
        size:
          type: number
          format: double
          description: Its size in the plan.
        from:
          type:
          - string
          - 'null'
          description: The machine that it was to leave.
        to:
          type: string
          description: The machine that it was to reach.
        detail:
          type: string
          description: What has changed since the snapshot.
    Started:
      type: object
      description: A job whose first answer has come, so that its uncached part is done.
      required:
      - id
      properties:
        id:
          type: string
          description: The job's id.
        cached:
          type:
          - number
          - 'null'
          format: double
          description: How much of its size was really cached, if its machine says so.
          maximum: 1000000000000000
          minimum: 0
      additionalProperties: false
    StartedOrId:
      oneOf:
      - type: string
      - $ref: '#/components/schemas/Started'
      description: A job's id, alone or with what was cached.
    Status:
      type: string
      enum:
      - open
      - complete
    TestCounts:
      type: object
      description: How the tests of one job have ended. The queue only keeps it.
      properties:
        passed:
          type: integer
          format: int32
          default: 0
          minimum: 0
        failed:
          type: integer
          format: int32
          default: 0
          minimum: 0
        skipped:
          type: integer
          format: int32
          default: 0
          minimum: 0
        xfailed:
          type: integer
          format: int32
          description: They failed, as they were expected to.
          default: 0
          minimum: 0
    TimeSpent:
      type: object
      description: In seconds, summed over the workers.
      required:
      - work
      - start_up
      - late_start
      - repeated
      - waiting
      - idle_at_end
      properties:
        work:
          type: number
          format: double
          description: The attempts that count.
        start_up:
          type: number
          format: double
          description: What leases took beyond their jobs.
        late_start:
          type: number
          format: double
          description: Before a worker's first lease.
        repeated:
          type: number
          format: double
          description: Attempts that were lost or repeated.
        waiting:
          type: number
          format: double
          description: Between a worker's leases.
        idle_at_end:
          type: number
          format: double
          description: After a worker's last lease.
    TimedJob:
      type: object
      description: A job and its duration.
      required:
      - id
      - seconds
      properties:
        id:
          type: string
          description: As it was added.
        seconds:
          type: number
          format: double
          description: What it took.
    Timeline:
      type: object
      description: When each worker ran what.
      required:
      - seconds
      - lanes
      - reruns
      properties:
        seconds:
          type: number
          format: double
          description: From the start of the first lease to the end of the last.
        lanes:
          type: array
          items:
            $ref: '#/components/schemas/Lane'
          description: For up to 1,000 workers.
        reruns:
          type: array
          items:
            type: number
            format: double
          description: When each rerun began. The pauses before them are left out.
    Verdict:
      type: string
      description: How a queue has ended.
      enum:
      - succeeded
      - failed
    Violation:
      type: object
      description: Replicas that share a machine, or that are too many for one zone.
      required:
      - replica_of
      - rule
      - machine
      - zone
      - jobs
      properties:
        replica_of:
          type: string
          description: What they are replicas of.
        rule:
          type: string
          description: '`same-machine`, or `zone`: of k replicas a zone may hold ⌈k/z⌉, where z zones have an active machine.'
        machine:
          type:
          - string
          - 'null'
          description: The machine that they share, if that is the rule.
        zone:
          type:
          - string
          - 'null'
          description: The zone that they are in.
        jobs:
          type: array
          items:
            type: string
          description: Their ids.
    Whose:
      type: object
      required:
      - tenant
      properties:
        tenant:
          type:
          - string
          - 'null'
          description: Null on a server without keys.
    WorkerError:
      type: object
      description: A failure that belongs to no job.
      required:
      - worker
      - message
      properties:
        worker:
          type: string
          description: Who reported it.
        message:
          type: string
          description: What went wrong.
  securitySchemes:
    key:
      type: http
      scheme: bearer
