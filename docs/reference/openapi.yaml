openapi: 3.1.0
info:
  title: Wearcast
  version: "1"
  description: Usage is in the fleet's usage unit, and rates are per that unit. Later releases may add fields.
servers: [{url: "http://127.0.0.1:8700"}]
security: [{}, {token: []}]
paths:
  /v1/events:
    post:
      summary: Apply events. Answers once they are durable.
      parameters:
        - {name: file, in: query, description: "15 hexadecimal digits that mark the events as one file's, so that it can be undone", schema: {type: string}}
        - {name: name, in: query, description: That file's name, schema: {type: string}}
      requestBody:
        content:
          application/x-ndjson: {schema: {$ref: "#/components/schemas/Event"}}
          application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Event"}}}
          application/vnd.apache.arrow.stream: {}
      responses:
        "200": {description: The outcome, content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}}
        default: &error
          description: 400 bad request, 401 no token, 403 too low a role, 404, 409 workers write this store or somebody's change came first (then `current` is how it stands), 413 too large, 429 or 503 try again
          content: {application/json: {schema: {type: object, required: [error], properties: {error: {type: string}}}}}
  /v1/files:
    get:
      summary: The files that were sent, newest first.
      parameters:
        - &limit {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - &offset {name: offset, in: query, schema: {type: integer, minimum: 0, default: 0}}
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {required: [id, name, received_at, events, assets]}}}
        default: *error
    post:
      summary: Read a file as `wearcast send` would, and apply its events.
      parameters: &file
        - {name: name, in: query, description: "The file's name, which the config's [[files]] entries match", schema: {type: string}}
        - {name: flags, in: query, style: form, explode: true, description: "Reading flags without their dashes, such as date-order=dmy", schema: {type: object}}
      requestBody: &bytes {content: {application/octet-stream: {}}}
      responses:
        "200": {description: "The outcome, with skipped rows", content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}}
        default: *error
  /v1/files/preview:
    post:
      summary: Say how a file would be read, and apply nothing.
      parameters: *file
      requestBody: *bytes
      responses:
        "200":
          description: The format, each column's role, the first events and the skipped rows
          content: {application/json: {schema: {type: object, required: [kind, format, columns, first_events, events, skipped]}}}
        default: *error
  /v1/imports/preview:
    post:
      summary: Say how several files would be read, and what is still unclear. Nothing is stored.
      requestBody: &uploads
        content:
          multipart/form-data:
            schema:
              properties:
                file: {type: array, items: {contentMediaType: application/octet-stream}, description: Each with its file name}
                answers: {type: object, description: "By each question's id, a text; or a list of texts where it takes `several`"}
      responses:
        "200":
          description: Each file as it would be read, the open questions, and the config that an import would leave
          content:
            application/json:
              schema:
                required: [first_run, files, questions, remarks, events, assets, config]
                properties:
                  questions: &questions {items: {required: [id, file, text, detail, choices, several, other, suggested]}}
                  files: {items: {required: [name, headers, sample, problem, read, corrections], properties: {corrections: *questions}}}
        default: *error
  /v1/imports:
    post:
      summary: Import several files. An open question takes its suggested answer. The first import sets the fleet up, and needs an admin.
      requestBody: *uploads
      responses:
        "200":
          description: The outcome, in all and for each file
          content: {application/json: {schema: {required: [first_run, accepted, duplicates, rejected_count, files]}}}
        default: *error
  /v1/imports/config:
    get:
      summary: Whether the next import is the first, and the config that imports have drafted, as TOML. It is null if none is in force.
      responses:
        "200": {description: The config, content: {application/json: {schema: {required: [first_run, config]}}}}
        default: *error
  /v1/files/{file}/undo:
    post:
      summary: Delete the events that a file brought.
      parameters: [{name: file, in: path, required: true, schema: {type: string}}]
      responses:
        "200": {description: Done, content: {application/json: {schema: {type: object, required: [undone]}}}}
        default: *error
  /v1/set-aside:
    get:
      summary: Assets with times or meter values that their course contradicts.
      parameters: [*limit, *offset]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {required: [asset, times, meter_values, events, examples]}}}
        default: *error
  /v1/quarantine:
    get:
      summary: Assets whose assessment raises an error.
      parameters: [*limit, *offset]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {required: [asset, reason]}}}
        default: *error
  /v1/rejected:
    get:
      summary: Rejected events, newest first.
      parameters: [*limit, *offset]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {required: [received_at, source, line, error, text]}}}
        default: *error
  /api/v2/write:
    post: &write
      summary: Apply InfluxDB's line protocol. The token may come as `Token`, or as a password.
      parameters: [{name: precision, in: query, schema: {enum: [ns, n, us, u, ms, s, m, h], default: ns}}]
      requestBody: {content: {text/plain: {}}}
      responses:
        "204": {description: All of it is durable}
        default: *error
  /write:
    post: *write
  /ping:
    get:
      summary: For InfluxDB's clients. It needs no token.
      responses:
        "204": {description: The service is there}
  /v1/sources:
    get:
      summary: The live sources.
      responses:
        "200":
          description: All of them
          content:
            application/json:
              schema:
                required: [items, total]
                properties:
                  items:
                    items:
                      required: [name, type, runner, connected, since, problem, last_message_at, messages, unreadable, unmapped,
                                 unmapped_values, assets, gap_count, gaps]
        default: *error
  /v1/sources/{source}:
    post:
      summary: How `wearcast connect` reports a source's status, and what it could not read.
      parameters: [&source {name: source, in: path, required: true, schema: {type: string}}]
      requestBody: {content: {application/json: {schema: {type: object, properties: {status: {type: object}, rejections: {type: array}}}}}}
      responses: &named
        "200": {description: Done, content: {application/json: {schema: {type: object, required: [source]}}}}
        default: *error
    delete:
      summary: Forget a source that no longer runs, which closes its case.
      parameters: [*source]
      responses: *named
  /v1/refused:
    get:
      summary: Notifications that were set aside, newest first; and by channel, why others wait.
      parameters: [*limit, *offset]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                required: [problems]
                properties: {items: {items: {required: [channel, id, reason, refused_at, text]}}}
        default: *error
    delete:
      summary: Drop them.
      parameters: [&channel {name: channel, in: query, schema: {type: string}}]
      responses: &taken
        "200": {description: How many, content: {application/json: {schema: {type: object, required: [messages]}}}}
        default: *error
  /v1/refused/retry:
    post:
      summary: Send them again.
      parameters: [*channel]
      responses: *taken
  /v1/assets:
    get:
      summary: Assets, riskiest first.
      parameters:
        - *limit
        - *offset
        - &search {name: search, in: query, description: Part of an asset's own or friendly name, schema: {type: string}}
        - &type {name: type, in: query, schema: {type: string}}
        - &attribute {name: attribute.NAME, in: query, description: "Only assets with this value of the attribute; repeat it for any of several", schema: {type: string}}
        - {name: behaviour, in: query, description: "Only those in this state, furthest from normal first", schema: {enum: [learning, unable, normal, paused, abnormal]}}
        - {name: retired, in: query, description: List the retired assets instead, schema: {type: boolean}}
      responses:
        "200":
          description: A page
          content: {application/json: {schema: {$ref: "#/components/schemas/Page", properties: {items: {items: {$ref: "#/components/schemas/Asset"}}}}}}
        default: *error
  /v1/components:
    get:
      summary: Components in service, most urgent first.
      parameters: [*limit, *offset, *search, *type, *attribute]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {$ref: "#/components/schemas/Component", required: [asset, component, attributes]}}}
        default: *error
  /v1/attributes:
    get:
      summary: The attributes that lists can be filtered by, each with its 200 commonest values.
      parameters: [*limit, *offset]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {required: [name, distinct, values], properties: {values: {items: {required: [value, assets]}}}}}}
        default: *error
  /v1/assets/{asset}:
    get:
      summary: An asset and its components.
      parameters: [&asset {name: asset, in: path, required: true, schema: {type: string}}]
      responses:
        "200": {description: Its report, content: {application/json: {schema: {$ref: "#/components/schemas/Asset"}}}}
        default: *error
    delete:
      summary: Delete an asset and its events for good. Its cases are closed and kept.
      parameters: [*asset]
      responses:
        "200": {description: Done, content: {application/json: {schema: {type: object, required: [deleted]}}}}
        default: *error
  /v1/assets/{asset}/rename:
    post:
      summary: Give an asset another name. If an asset has that name, `"join":true` makes the two one.
      parameters: [*asset]
      requestBody: {content: {application/json: {schema: {type: object, required: [name]}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {type: object, required: [asset]}}}}
        default: *error
  /v1/assets/{asset}/undo:
    post:
      summary: Delete the readings from `from` to `to`, which are both times or both usages as they were sent.
      parameters: [*asset]
      requestBody: {content: {application/json: {schema: {type: object, required: [from, to]}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {type: object, required: [undone]}}}}
        default: *error
  /v1/assets/{asset}/baselines:
    get:
      summary: The latest versions of its baseline, newest first.
      parameters: [*asset]
      responses:
        "200":
          description: A page
          content: {application/json: {schema: {$ref: "#/components/schemas/Page", properties: {items: {items: {required: [digest, created_at, note, in_use]}}}}}}
        default: *error
  /v1/assets/{asset}/new-normal:
    post:
      summary: Have its baseline learned again from a time or a usage; by default, from its latest reading.
      parameters: [*asset]
      requestBody: {content: {application/json: {schema: {properties: {since: {type: [string, number]}}}}}}
      responses:
        "200":
          description: What was recorded
          content: {application/json: {schema: {required: [asset, normal_since]}}}
        default: *error
  /v1/assets/{asset}/sensors:
    get:
      summary: Each sensor's latest value.
      parameters: [*asset, *limit, *offset]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {required: [sensor, component, last, time, usage, values, silent]}}}
        default: *error
  /v1/assets/{asset}/sensors/{sensor}:
    get:
      summary: A sensor's trend. Each point has the least, mean and greatest value of a stretch, and for a watched sensor `expected`, `expected_low` and `expected_high`.
      parameters:
        - *asset
        - {name: sensor, in: path, required: true, schema: {type: string}}
        - {name: from, in: query, description: A time or a usage, schema: {type: string}}
        - {name: to, in: query, description: The same kind as `from`, schema: {type: string}}
        - {name: points, in: query, schema: {type: integer, minimum: 1, maximum: 10000, default: 500}}
        - {name: component, in: query, description: Leave out readings that name another component, schema: {type: string}}
      responses:
        "200":
          description: Arrays of one length. A stretch with no value has no point.
          content: {application/json: {schema: {type: object, required: [time, usage, min, mean, max]}}}
        default: *error
  /v1/assets/{asset}/components/{component}:
    get:
      summary: A component with the reasons for its remaining life. Histories are by age, and by today's model.
      parameters:
        - *asset
        - {name: component, in: path, required: true, schema: {type: string}}
        - {name: within, in: query, description: The usage for failure_within, schema: {type: number, minimum: 0}}
      responses:
        "200":
          description: Its report
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Component"
                required: [lead_time, rul_quantiles, failure_within, life_history, health_history, rul_history, similar, sensor_shares]
                properties:
                  rul_quantiles: {type: [object, "null"], required: [levels, values]}
                  failure_within: {$ref: "#/components/schemas/Chance"}
                  life_history: {type: array, items: {required: [start, known_start, end, failed_at]}}
                  health_history: {type: array, items: {required: [age, health]}}
                  rul_history: {type: array, items: {$ref: "#/components/schemas/Distribution", required: [age]}}
                  similar: {type: array, items: {required: [name, weight, life, ages, health, failed]}}
                  sensor_shares: {type: object, additionalProperties: {type: number}}
        default: *error
  /v1/assets/{asset}/events:
    get:
      summary: An asset's life-cycle events that stand, newest first. `at` is on the continuous scale of usage.
      parameters: [*asset, *limit, *offset]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {required: [at, event], properties: {event: {$ref: "#/components/schemas/Event"}}}}}
        default: *error
  /v1/assets/{asset}/timeline:
    get:
      summary: Its life-cycle events with the notes, verdicts, jobs and corrections between them, newest first.
      parameters: [*asset, *limit, *offset]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {required: [time, at, kind, author, text, component, case, job, event, meter_doubted]}}}
        default: *error
  /v1/component-types:
    get:
      summary: Component types. Under a filter, the counts and rates are of those assets, and the life model is still the fleet's.
      parameters: [*limit, *offset, *attribute]
      responses:
        "200":
          description: A page
          content: {application/json: {schema: {$ref: "#/components/schemas/Page", properties: {items: {items: {$ref: "#/components/schemas/ComponentType"}}}}}}
        default: *error
  /v1/component-types/{type}:
    get:
      summary: A type, with its survival curve and the components that probably fail twice as often as the rest.
      parameters: [&typeInPath {name: type, in: path, required: true, schema: {type: string}}, *attribute]
      responses:
        "200":
          description: Its report
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/ComponentType"
                required: [bad_actors, survival]
                properties:
                  bad_actors: {type: array, items: {required: [asset, component, failures, exposure, pooled_rate, probability]}}
                  survival: {type: [array, "null"], items: {$ref: "#/components/schemas/Distribution", required: [age]}}
        default: *error
  /v1/component-types/{type}/model:
    get:
      summary: The remaining-life model, and its past predictions scored against the failures that followed.
      parameters: [*typeInPath]
      responses:
        "200":
          description: Its report
          content:
            application/json:
              schema:
                required: [type, method, version, sensors, library, training, self_training, versions, live, scored]
                properties:
                  versions: {type: array, items: {required: [version, created_at, note]}}
                  live: {type: array, items: {required: [basis, predictions, failures, rmse, bias, coverage, failed_before_p05, mean_width]}}
                  scored: {type: array, items: {$ref: "#/components/schemas/Distribution", required: [asset, component, usage, basis, truth]}}
        default: *error
  /v1/component-types/{type}/sensors:
    get:
      summary: The classifier, and the network designed from inspections, as `wearcast sensors --json` prints it.
      parameters: [*typeInPath]
      responses:
        "200":
          description: Its report
          content: {application/json: {schema: {required: [type, classifier, design, reason, designed_at, basis]}}}
        default: *error
  /v1/alerts:
    get:
      summary: Cases. Open ones come first, by severity and then by risk times criticality.
      parameters:
        - *limit
        - *offset
        - *type
        - {name: state, in: query, description: Active is open but neither acknowledged nor snoozed, schema: {enum: [open, active, closed, all], default: open}}
        - {name: search, in: query, description: "Part of the asset, component or summary", schema: {type: string}}
        - {name: asset, in: query, schema: {type: string}}
        - {name: rule, in: query, schema: {type: string}}
        - *attribute
        - &owner {name: owner, in: query, description: Empty for nobody's, schema: {type: string}}
        - {name: unassigned, in: query, description: The same as an empty owner, schema: {type: boolean}}
        - {name: verdict, in: query, schema: {enum: [real_fault, false_alarm, expected]}}
        - {name: severity, in: query, schema: {$ref: "#/components/schemas/Severity"}}
      responses:
        "200":
          description: A page
          content: {application/json: {schema: {$ref: "#/components/schemas/Page", properties: {items: {items: {$ref: "#/components/schemas/Case"}}}}}}
        default: *error
    post:
      summary: Do the same to many cases. If one of them doesn't exist, none is changed.
      requestBody:
        content:
          application/json:
            schema:
              required: [ids]
              properties:
                ids: {type: array, minItems: 1, maxItems: 1000, items: {type: string}}
                acknowledge: {type: boolean}
                snooze_hours: {type: number, minimum: 0, maximum: 8784}
                owner: {type: [string, "null"]}
                note: {type: string, maxLength: 4000}
                verdict: {enum: [real_fault, false_alarm, expected]}
      responses:
        "200": {description: How many, content: {application/json: {schema: {required: [changed]}}}}
        default: *error
  /v1/alert-rules:
    get:
      summary: Each rule that has had a case, with its verdicts. `true_share` is the share of real faults among them.
      parameters: [*limit, *offset, *type, *attribute]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {required: [rule, cases, open, real_fault, false_alarm, expected, true_share], properties: {true_share: {$ref: "#/components/schemas/Distribution"}}}}}
        default: *error
  /v1/alerts/{id}:
    get:
      summary: One case.
      parameters: &case [{name: id, in: path, required: true, schema: {type: string}}]
      responses: &caseAnswer
        "200": {description: The case, content: {application/json: {schema: {$ref: "#/components/schemas/Case"}}}}
        default: *error
  /v1/alerts/{id}/acknowledge:
    post: {summary: Say that somebody has it in hand., parameters: *case, responses: *caseAnswer}
  /v1/alerts/{id}/snooze:
    post:
      summary: Silence it for a while. 0 ends a snooze.
      parameters: *case
      requestBody: {content: {application/json: {schema: {required: [hours], properties: {hours: {type: number, minimum: 0, maximum: 8784}}}}}}
      responses: *caseAnswer
  /v1/alerts/{id}/verdict:
    post:
      summary: Say what the case turned out to be, which closes it until it gets worse. A real fault's `state` labels an abnormal episode's readings.
      parameters: *case
      requestBody: {content: {application/json: {schema: {required: [verdict], properties: {verdict: {enum: [real_fault, false_alarm, expected]}, note: {type: string}, state: {type: string}, component: {type: string}}}}}}
      responses: *caseAnswer
  /v1/alerts/{id}/reopen:
    post: {summary: Take back the verdict that closed it., parameters: *case, responses: *caseAnswer}
  /v1/alerts/{id}/assign:
    post:
      summary: Give it an owner, or with null none.
      parameters: *case
      requestBody: {content: {application/json: {schema: {required: [owner], properties: {owner: {type: [string, "null"]}}}}}}
      responses: *caseAnswer
  /v1/alerts/{id}/notes:
    post:
      summary: Add a note. With a named token, its name is the author.
      parameters: *case
      requestBody: {content: {application/json: {schema: {required: [text], properties: {text: {type: string, maxLength: 4000}, author: {type: string}}}}}}
      responses: *caseAnswer
  /v1/plan:
    get:
      summary: What to service and when, and the spares to hold. A cost or lead time for one type is `planned_cost.TYPE` and so on.
      parameters:
        - *limit
        - *offset
        - *search
        - *type
        - *attribute
        - {name: standing, in: query, description: "Some of committed, proposed and expected, with commas between", schema: {type: string}}
        - {name: this_week, in: query, description: Only the work that is due within a week, schema: {type: boolean}}
        - {name: later, in: query, description: Also list work that isn't sure to be needed within the horizon, schema: {type: boolean}}
        - {name: horizon_days, in: query, schema: {type: integer}}
        - {name: weekly_capacity, in: query, description: 0 for no limit, schema: {type: integer}}
        - {name: service_level, in: query, schema: {type: number}}
        - {name: grouping_saving, in: query, schema: {type: number}}
        - {name: planned_cost, in: query, schema: {type: number}}
        - {name: failure_cost, in: query, schema: {type: number}}
        - {name: lead_time, in: query, schema: {type: number}}
        - {name: format, in: query, description: "The whole plan, unpaged", schema: {enum: [json, csv, ics]}}
      responses:
        "200":
          description: A page of the plan
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                required: [today, data_until, totals, weeks, spares, assumptions]
                properties:
                  items: {items: {required: [asset, component, type, action, date, order_by, cost, cost_of_waiting, failure_first, rul, why, standing, job, attributes]}}
                  weeks: {type: array, items: {required: [start, jobs, committed, proposed, expected]}}
                  spares: {type: array, items: {required: [type, components, needed, demand, basis, committed, proposed, expected, on_hand, on_order, order_now, short]}}
            text/csv: {}
            text/calendar: {}
        default: *error
  /v1/plan/settings:
    get:
      summary: The settings that were saved over the config's.
      responses: &settings
        "200": {description: As they stand, content: {application/json: {schema: {required: [version, saved_by, saved_at, saved]}}}}
        default: *error
    post:
      summary: Merge these into the saved settings. Null returns one to the config's value.
      requestBody:
        content:
          application/json:
            schema:
              properties:
                version: {type: integer, description: "If it is given and is no longer the latest, the answer is 409"}
                horizon_days: {type: [integer, "null"]}
                weekly_capacity: {type: [integer, "null"], description: 0 for no limit}
                service_level: {type: [number, "null"]}
                grouping_saving: {type: [number, "null"]}
                currency: {type: [string, "null"]}
                working_days: {type: [array, "null"], items: {enum: [mon, tue, wed, thu, fri, sat, sun]}}
                holidays: {type: [array, "null"], items: {type: string, format: date}}
                shutdowns: {type: [array, "null"], items: {required: [start, end]}}
                costs: {type: [object, "null"], description: "By type, any of planned, failure and lead_time"}
      responses: *settings
  /v1/jobs:
    get:
      summary: Jobs. Open ones come first, by date and then by criticality.
      parameters:
        - *limit
        - *offset
        - *type
        - *attribute
        - *owner
        - {name: asset, in: query, schema: {type: string}}
        - {name: component, in: query, schema: {type: string}}
        - {name: case, in: query, schema: {type: string}}
        - {name: search, in: query, description: "A job's id, or part of its asset, component, note or work order", schema: {type: string}}
        - {name: state, in: query, description: "States with commas between, or open, closed or all", schema: {type: string, default: open}}
        - {name: format, in: query, description: "All of them as a file; by default, those that are ordered or scheduled", schema: {enum: [csv]}}
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {$ref: "#/components/schemas/Job"}}}
            text/csv: {}
        default: *error
    post:
      summary: Make a job, for an asset or from a case. The answer is 409 if that work has an open job.
      requestBody:
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/JobFields"
              properties: {asset: {type: string}, component: {type: string}, case: {type: string}, action: {enum: [replace, repair, inspect]}}
      responses: &jobAnswer
        "200": {description: The job, content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        default: *error
  /v1/jobs/{job}:
    get:
      summary: One job, with its `history`.
      parameters: &job [{name: job, in: path, required: true, schema: {type: string}}]
      responses: *jobAnswer
    post:
      summary: Change it. The answer is 409 if `version` is no longer the latest.
      parameters: *job
      requestBody:
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/JobFields"
              required: [version]
      responses: *jobAnswer
  /v1/jobs/{job}/done:
    post:
      summary: Record the work and what was found, take the part from stock, and give the job's case its verdict.
      parameters: *job
      requestBody:
        content:
          application/json:
            schema:
              required: [version, finding]
              properties:
                finding: {enum: [failed, worn, sound]}
                found: {type: string, maxLength: 4000}
                mode: {type: string, description: How it failed}
                time: {type: string, format: date-time}
                usage: {type: number, minimum: 0}
      responses: *jobAnswer
  /v1/stock:
    get:
      summary: The spare parts of each component type.
      parameters: [*limit, *offset]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {$ref: "#/components/schemas/Stock"}}}
        default: *error
    post:
      summary: Set the counts from a file with the columns type, on_hand and on_order.
      parameters: [{name: name, in: query, description: "The file's name, for messages", schema: {type: string}}]
      requestBody: *bytes
      responses:
        "200": {description: "What was set, and the types that the fleet doesn't have", content: {application/json: {schema: {required: [items, ignored]}}}}
        default: *error
  /v1/stock/{type}:
    post:
      summary: State the counts, or `order` some parts, or `receive` some.
      parameters: [*typeInPath]
      requestBody:
        content:
          application/json:
            schema:
              properties:
                on_hand: {type: integer, minimum: 0}
                on_order: {type: integer, minimum: 0}
                order: {type: integer, minimum: 1}
                receive: {type: integer, minimum: 1}
                version: {type: integer, description: "If it is given and is no longer the latest, the answer is 409"}
      responses:
        "200": {description: As it stands, content: {application/json: {schema: {$ref: "#/components/schemas/Stock"}}}}
        default: *error
  /v1/me:
    get:
      summary: The name and role that go with the caller's token.
      responses:
        "200":
          description: The caller
          content: {application/json: {schema: {required: [name, role, named, tokens_required], properties: {role: {enum: [viewer, planner, admin]}}}}}
        default: *error
  /v1/people:
    get:
      summary: Those who have a named token, or own a case or a job.
      parameters: [*limit, *offset]
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {required: [name, role]}}}
        default: *error
  /v1/changes:
    get:
      summary: Who changed what, newest first.
      parameters:
        - *limit
        - *offset
        - {name: asset, in: query, schema: {type: string}}
        - {name: job, in: query, schema: {type: string}}
        - {name: case, in: query, schema: {type: string}}
        - {name: author, in: query, schema: {type: string}}
        - {name: kind, in: query, schema: {enum: [note, verdict, case, job, stock, settings, token, event, correction, change]}}
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {required: [time, author, kind, text, asset, component, case, job]}}}
        default: *error
  /v1/kpis:
    get:
      summary: Failures, MTBF, MTTR, availability, the planned share of work and the bad actors. Durations are in hours.
      parameters:
        - {name: from, in: query, description: "The period's first moment, as a date or a time. By default, the start of the record", schema: {type: string}}
        - {name: to, in: query, description: "The first moment after the period. By default, the end of the record", schema: {type: string}}
        - {name: period, in: query, description: The length of each item of `periods`, schema: {enum: [day, week, month, quarter, year], default: month}}
        - {name: timezone, in: query, description: "The zone in which periods begin, and of a date or time that states none", schema: {type: string, default: UTC}}
        - {name: by, in: query, description: The attribute whose values make the `groups`, schema: {type: string}}
        - *search
        - {name: type, in: query, description: Only assets of this asset type, schema: {type: string}}
        - *attribute
      responses:
        "200":
          description: The figures in all, by period, by group and for the ten assets that failed most
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Kpis"
                required: [from, to, assets, undated_failures, failures_dated_by_meter, by_meter, period, periods, by, groups, groups_total, bad_actors]
                properties:
                  by_meter: {type: [object, "null"], required: [unit, usage, failures, mtbf, mtbf_interval]}
                  periods: {items: {$ref: "#/components/schemas/Kpis", required: [start, from, to]}}
                  groups: {items: {$ref: "#/components/schemas/Kpis", required: [value, assets]}}
                  bad_actors: {items: {$ref: "#/components/schemas/Kpis", required: [asset, attributes, components, expected_failures, beyond_chance]}}
        default: *error
  /v1/status:
    get:
      summary: The fleet's size, the age of its data and the state of the pipeline. A filter leaves the pipeline's figures whole.
      parameters: [*attribute]
      responses:
        "200":
          description: The status
          content:
            application/json:
              schema:
                required: [version, fleet, usage_unit, simulated, assets, components, failed_components, open_alerts, events,
                           last_event_at, assets_waiting, assessment_delay_seconds, reassessing, kafka_lag, undelivered,
                           assets_quarantined, set_aside, learning, data_until, stale, stale_assets, stale_after_hours, jobs]
                properties:
                  data_until: {type: [string, "null"], description: The newest event's own time}
                  stale: {type: boolean, description: Even that is more than stale_after_hours ago}
                  jobs: {required: [proposed, ordered, scheduled, overdue]}
                  events: {required: [accepted, duplicates, rejected, late]}
                  reassessing: {type: boolean, description: A new config or model has not yet reached every assessment}
        default: *error
  /healthz:
    get:
      summary: Whether the store can be read and the writer makes progress. Needs no token.
      security: []
      responses:
        "200": {description: Healthy, content: {application/json: {schema: {required: [status]}}}}
        default: *error
  /metrics:
    get:
      summary: Prometheus metrics.
      responses:
        "200": {description: The text format, content: {text/plain: {}}}
        default: *error
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  schemas:
    Kpis:
      type: object
      description: A figure that the record can't support is null, and `reasons` says why. Intervals are of 90 %.
      required: [failures, planned, repairs, untimed_failures, hours, uptime, downtime, mtbf, mtbf_interval, mttr, mttr_interval,
                 availability, availability_interval, planned_share, planned_share_interval, reasons]
      properties:
        failures: {type: integer}
        downtime: &kpi {type: [number, "null"]}
        mtbf: *kpi
        mttr: *kpi
        availability: *kpi
        planned_share: *kpi
        mtbf_interval: &kpi_interval {type: object, required: [p05, p95], properties: {p05: *kpi, p95: *kpi}}
        mttr_interval: *kpi_interval
        availability_interval: *kpi_interval
        planned_share_interval: *kpi_interval
    Distribution:
      type: [object, "null"]
      required: [mean, p05, p50, p95]
      properties: {mean: {type: number}, p05: {type: number}, p50: {type: number}, p95: {type: number}}
    Chance: {type: [number, "null"], minimum: 0, maximum: 1}
    Severity: {enum: [critical, warning, info]}
    Reasons: {type: object, description: Why each null result is null, additionalProperties: {type: string}}
    Checks:
      type: object
      additionalProperties: {enum: [ok, probably ok, borderline, not enough evidence, bad]}
    Page:
      type: object
      required: [items, total, next_offset]
      properties: {items: {type: array}, total: {type: integer}, next_offset: {type: [integer, "null"]}}
    Event:
      type: object
      description: events.md gives each type's own fields.
      required: [type, asset]
      properties:
        type: {enum: [reading, waveform, alarm, install, failure, repair, replacement, retire, trial, measurement, inspection, evidence, describe, meter_reset, retract]}
        asset: {type: string}
        component: {type: string}
        usage: {type: number, minimum: 0}
        time: {type: string, format: date-time}
        id: {type: string}
        note: {type: string}
        mode: {type: string, description: How a failure came about}
    Receipt:
      type: object
      required: [accepted, duplicates, rejected]
      properties:
        accepted: {type: integer}
        duplicates: {type: integer, description: 0 when events are forwarded to Kafka}
        rejected: {type: array, items: {required: [line, error]}}
    Asset:
      type: object
      required: [asset, type, usage, meter, usage_per_day, clock, readings, retired, last_event_time, assessed_at, components, system, checks, risk, alerts,
                 alarms, attributes, set_aside]
      properties:
        usage: {type: number, description: On a scale that runs on through meter resets}
        meter: {type: number, description: What the present meter shows}
        clock: {enum: [meter, calendar]}
        risk: {$ref: "#/components/schemas/Chance"}
        components: {type: object, additionalProperties: {$ref: "#/components/schemas/Component"}}
        checks: {$ref: "#/components/schemas/Checks"}
        alerts: {type: array, items: {required: [id, component, rule, severity, summary]}}
        system:
          type: [object, "null"]
          required: [mission, mission_reliability, rul, replace_first, gains, reasons]
          properties:
            mission_reliability: &distribution {$ref: "#/components/schemas/Distribution"}
            rul: *distribution
    Component:
      type: object
      required: [type, status, age, lives, failures, exposure, trials, trial_failures, recent_failures, recent_exposure, horizon,
                 model_version, rate, recent_rate, pooled_rate, trend, rate_above_limit, reliability, bayesian_reliability,
                 reliability_below_target, rul, rul_basis, rul_warnings, health, risk, failure_before_work, signs,
                 mission_reliability, diagnosis,
                 stuck_sensors, missing_sensors, checks, reasons]
      properties:
        status: {enum: [running, failed, retired]}
        rate: *distribution
        recent_rate: *distribution
        rate_bound: &bound {type: [number, "null"], description: "With no failure and no prior, the rate's 95 % upper bound. Show it in place of `rate`"}
        pooled_rate: *distribution
        reliability: *distribution
        mission_reliability: *distribution
        rul: *distribution
        rul_basis: {type: [string, "null"], examples: [similarity, degradation, age]}
        risk: {$ref: "#/components/schemas/Chance"}
        trend: {type: [object, "null"], required: [rising, p_value, laplace]}
        diagnosis: {type: [object, "null"], required: [state, faulty, probabilities, missing_sensors, detectability, full_detectability]}
        checks: {$ref: "#/components/schemas/Checks"}
        reasons: {$ref: "#/components/schemas/Reasons"}
    ComponentType:
      type: object
      required: [type, components, failed, failures, exposure, trials, trial_failures, horizon, lead_time, model_version, rate,
                 recent_rate, trend, expected_failures, rate_above_limit, exposure_needed, ageing, reliability,
                 bayesian_reliability, reliability_below_target, confidence_bound, trials_needed, evidence, life, reasons]
      properties:
        rate: *distribution
        recent_rate: *distribution
        reliability: *distribution
        rate_bound: *bound
        expected_failures: {$ref: "#/components/schemas/Distribution", description: Of all its components over the horizon}
        exposure_needed: {type: [number, "null"], description: "With no failure, to show the rate within rate_limit"}
        trials_needed: {type: [integer, "null"], description: "With no failure, to show reliability_target"}
        life:
          type: [object, "null"]
          description: "`modes` has a life model for each failure mode, and `prior_conflict` says that the record contradicts the prior."
          required: [shape, scale, b10, failures, lives, prior_dominates]
        evidence:
          required: [rate, reliability]
          additionalProperties: {required: [prior, plain, adjusted, parameters, prior_weight, sources, consistency, conflict]}
        reasons: {$ref: "#/components/schemas/Reasons"}
    Case:
      type: object
      required: [id, state, asset, component, type, rule, severity, summary, evidence, opened_at, closed_at, close_reason,
                 acknowledged_at, snoozed_until, verdict, verdict_at, notes, owner, acknowledged_by, verdict_by, can_reopen, job, attributes]
      properties:
        state: {enum: [open, closed]}
        asset: {type: [string, "null"], description: Null in a case about a whole type}
        severity: {$ref: "#/components/schemas/Severity"}
        notes: {type: array, items: {required: [time, author, text]}}
    JobFields:
      type: object
      description: A field that is left out is kept, and null clears it.
      properties:
        state: {enum: [proposed, ordered, scheduled, dismissed]}
        owner: {type: [string, "null"]}
        date: {type: [string, "null"], format: date}
        note: {type: [string, "null"], maxLength: 4000}
        work_order: {type: [string, "null"], description: Its number in the maintenance system}
    Job:
      type: object
      required: [id, version, asset, attributes, component, type, action, state, owner, date, note, case, work_order, finding, found,
                 created_at, created_by, updated_at, updated_by, closed_at, overdue]
      properties:
        action: {enum: [replace, repair, inspect]}
        state: {enum: [proposed, ordered, scheduled, done, dismissed]}
        finding: {enum: [failed, worn, sound, null]}
    Stock:
      type: object
      required: [type, on_hand, on_order, version, updated_at, updated_by]
      properties:
        on_hand: {type: [integer, "null"], description: Null until somebody gives this type's stock}
        on_order: {type: [integer, "null"]}
