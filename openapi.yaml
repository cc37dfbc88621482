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
        description: Those with this text in their id or name
        required: false
        schema:
          type: string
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
        description: Supplies the ids that the body leaves out, which makes a retry safe.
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
        description: Supplies the ids that the body leaves out, which makes a retry safe.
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
        description: Supplies the ids that the body leaves out, which makes a retry safe.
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
        description: Those with this text in their id or name
        required: false
        schema:
          type: string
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
        description: Supplies the ids that the body leaves out, which makes a retry safe.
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
      - name: search
        in: query
        description: Those with this text in their id
        required: false
        schema:
          type: string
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
      description: With any error the verdict is `failed`, also if the queue had already succeeded. A repeat changes nothing.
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
        description: Those with this text in their id or name
        required: false
        schema:
          type: string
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
        description: Supplies the ids that the body leaves out, which makes a retry safe.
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
        `makespan plan` reads the answer as a job file or as timings. With `Accept: text/csv`, all
        estimates are sent as CSV.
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
        Returns as soon as it has a proof, and otherwise with the best schedule and bound at the time
        limit. Nothing is stored. With `m` or `deadline` as a query parameter, the body is a job file in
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
        example: 2
      - name: deadline
        in: query
        description: For a file only
        required: false
        schema:
          type: number
          format: double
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
          description: Any text that is this process's alone. While one holds a lease, its namesakes are refused.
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
          description: One of its jobs; null for a start-up.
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
    Code:
      type: string
      description: 'The kind of error. Expect new values. So far: "malformed-request", "unauthorized", "forbidden-origin", "not-found", "method-not-allowed", "request-timeout", "session-complete", "too-many-jobs", "queue-closed", "unknown-lease", "worker-name-taken", "queue-replaced", "body-too-large", "unsupported-encoding", "invalid-request", "id-conflict", "quota-exceeded", "internal", "unavailable".'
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
          description: The estimate, in seconds.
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
          description: Any text that is this process's alone. While one holds a lease, its namesakes are refused.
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
          description: From its first lease to its last.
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
        `growth` is the last duration less the oldest that is kept; it lists only jobs that grew,
        and `flaky` only those that were.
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
          description: Without it, a job in a larger lease teaches the history nothing.
          maximum: 1000000000000000
          minimum: 0
        message:
          type:
          - string
          - 'null'
          description: Why it failed, in up to 8,192 bytes.
          maxLength: 8192
      additionalProperties: false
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
    NewBatch:
      type: object
      required:
      - jobs
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/Job'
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
            $ref: '#/components/schemas/Job'
          maxItems: 100000
          minItems: 1
        time_limit_ms:
          type:
          - integer
          - 'null'
          format: int32
          description: |-
            How long to search at most; 200 by default. The search yields to other work, so on a busy
            host the answer can come later.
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
      additionalProperties: false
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
            description: Null until the queue is done.
          - type: 'null'
    NextStatus:
      type: string
      description: What a worker is to do.
      enum:
      - work
      - wait
      - done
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
          description: No schedule on these machines ends sooner.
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
            description: How many workers have called.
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
            No schedule of the true durations on this many equal workers ends sooner. Workers that
            differ in speed can beat it.
        ratio:
          type: number
          format: double
          description: '`seconds / lower_bound`; at least 1.'
        fixed_split_seconds:
          type: number
          format: double
          description: What a fixed split by the estimates, longest first, would have taken, with one start-up.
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
        node:
          type: string
          description: The machine that it is on, if it has named one.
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
    Status:
      type: string
      enum:
      - open
      - complete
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
