groups:
  - name: wearcast-pipeline
    rules:
      - alert: WearcastApiDown
        expr: (max(up{job="wearcast-api"}) or vector(0)) == 0
        for: 3m
        labels: {area: pipeline, severity: critical}
        annotations:
          summary: "The API can't be scraped, so no new case reaches Prometheus."
          runbook: docs/operations/runbooks.md#wearcastapidown

      - alert: WearcastWorkerDown
        expr: up{job="wearcast-worker"} == 0
        for: 3m
        labels: {area: pipeline, severity: warning}
        annotations:
          summary: "The worker {{ $labels.instance }} can't be scraped."
          runbook: docs/operations/runbooks.md#wearcastworkerdown

      - alert: WearcastPartitionsUnowned
        expr: |
          count(count by (partition) (wearcast_kafka_lag_messages))
          - (sum(wearcast_worker_partitions) or vector(0)) > 0
        for: 5m
        labels: {area: pipeline, severity: critical}
        annotations:
          summary: "{{ $value }} partitions have no worker, so their assets are not watched."
          runbook: docs/operations/runbooks.md#wearcastpartitionsunowned

      - alert: WearcastStoreUnreachable
        expr: min(wearcast_worker_store_up) == 0
        for: 2m
        labels: {area: pipeline, severity: critical}
        annotations:
          summary: "Workers can't use the store. Events wait in Kafka."
          runbook: docs/operations/runbooks.md#wearcaststoreunreachable

      - alert: WearcastKafkaUnreachable
        expr: min(wearcast_worker_kafka_up) == 0
        for: 3m
        labels: {area: pipeline, severity: critical}
        annotations:
          summary: "Workers can't reach Kafka, so no events arrive."
          runbook: docs/operations/runbooks.md#wearcastkafkaunreachable

      # A worker that restarts forgets the time, so the rule looks back.
      - alert: WearcastOffsetsExpired
        expr: time() - max(max_over_time(wearcast_worker_last_expiry_timestamp_seconds[6h]) > 0) < 6 * 3600
        labels: {area: pipeline, severity: critical}
        annotations:
          summary: "Kafka deleted events before they were read. The fleet's figures lack them."
          runbook: docs/operations/runbooks.md#wearcastoffsetsexpired

      # A backlog that is being worked off needs nobody.
      - alert: WearcastLagGrowing
        expr: |
          max by (topic, partition) (
            min_over_time(wearcast_kafka_lag_messages[10m]) > 0
            and wearcast_kafka_lag_messages >= wearcast_kafka_lag_messages offset 10m
            and (wearcast_kafka_lag_messages > 1000 or changes(wearcast_kafka_lag_messages[10m]) == 0)
          )
        for: 5m
        labels: {area: pipeline, severity: warning}
        annotations:
          summary: "Partition {{ $labels.partition }} of {{ $labels.topic }} is behind, and not catching up."
          runbook: docs/operations/runbooks.md#wearcastlaggrowing

      - alert: WearcastAssessmentsStale
        expr: max(wearcast_assessment_delay_seconds) > 300
        for: 5m
        labels: {area: pipeline, severity: warning}
        annotations:
          summary: "Events have waited {{ $value | humanizeDuration }} to be assessed."
          runbook: docs/operations/runbooks.md#wearcastassessmentsstale

      - alert: WearcastEventsRejected
        expr: |
          max(increase(wearcast_events_total{outcome="rejected"}[15m]))
          / max(sum without (outcome) (increase(wearcast_events_total[15m]))) > 0.01
        for: 5m
        labels: {area: pipeline, severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of recent events were rejected."
          runbook: docs/operations/runbooks.md#wearcasteventsrejected

      # Only a queue that was never empty, and is no shorter.
      - alert: WearcastSourceDown
        expr: wearcast:alert_open{rule="source_down"}
        labels: {area: pipeline, severity: "{{ $labels.severity }}"}
        annotations:
          summary: "The source {{ $labels.component }} is down."
          runbook: docs/operations/runbooks.md#wearcastsourcedown

      - alert: WearcastMessagesRefused
        expr: max by (channel) (wearcast_refused_messages) > 0
        labels: {area: pipeline, severity: warning}
        annotations:
          summary: "Messages for {{ $labels.channel }} were set aside."
          runbook: docs/operations/runbooks.md#wearcastmessagesrefused

      - alert: WearcastOutboxStuck
        expr: |
          max by (channel) (
            count_over_time((wearcast_outbox_messages > 0)[15m:1m]) >= 15
            and wearcast_outbox_messages >= wearcast_outbox_messages offset 15m
          )
        for: 5m
        labels: {area: pipeline, severity: warning}
        annotations:
          summary: "Messages for {{ $labels.channel }} are not being delivered."
          runbook: docs/operations/runbooks.md#wearcastoutboxstuck
