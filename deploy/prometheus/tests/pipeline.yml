rule_files: [../rules/pipeline.yml]
evaluation_interval: 1m

# Each alert is checked where it must be quiet, and where it must fire.
tests:
  - interval: 1m
    input_series:
      - series: up{job="wearcast-api"}
        values: 1x4 0 0 1 0x9
    alert_rule_test:
      - {eval_time: 6m, alertname: WearcastApiDown}
      - {eval_time: 9m, alertname: WearcastApiDown}
      - eval_time: 12m
        alertname: WearcastApiDown
        exp_alerts:
          - exp_labels: {area: pipeline, severity: critical}
            exp_annotations:
              summary: The API can't be scraped, so no new case reaches Prometheus.
              runbook: docs/operations/runbooks.md#wearcastapidown

  - interval: 1m
    input_series:
      - series: up{job="wearcast-worker", instance="worker-1:8710"}
        values: 1x4 0x9
      - series: up{job="wearcast-worker", instance="worker-2:8710"}
        values: 1x14
    alert_rule_test:
      - {eval_time: 6m, alertname: WearcastWorkerDown}
      - eval_time: 9m
        alertname: WearcastWorkerDown
        exp_alerts:
          - exp_labels: {area: pipeline, severity: warning, instance: "worker-1:8710", job: wearcast-worker}
            exp_annotations:
              summary: The worker worker-1:8710 can't be scraped.
              runbook: docs/operations/runbooks.md#wearcastworkerdown

  - interval: 1m
    input_series:
      - series: wearcast_kafka_lag_messages{topic="readings", partition="0"}
        values: 0x20
      - series: wearcast_kafka_lag_messages{topic="readings", partition="1"}
        values: 0x20
      - series: wearcast_worker_partitions{job="wearcast-worker", instance="worker-1:8710"}
        values: 1 1 stale
      - series: wearcast_worker_partitions{job="wearcast-worker", instance="worker-2:8710"}
        values: 1 1 1 2x6 stale
    alert_rule_test:
      - {eval_time: 9m, alertname: WearcastPartitionsUnowned}
      - {eval_time: 12m, alertname: WearcastPartitionsUnowned}
      - eval_time: 16m
        alertname: WearcastPartitionsUnowned
        exp_alerts:
          - exp_labels: {area: pipeline, severity: critical}
            exp_annotations:
              summary: 2 partitions have no worker, so their assets are not watched.
              runbook: docs/operations/runbooks.md#wearcastpartitionsunowned

  - interval: 1m
    input_series:
      - series: wearcast_worker_store_up{job="wearcast-worker", instance="worker-1:8710"}
        values: 1 0 1 0x9
      - series: wearcast_worker_store_up{job="wearcast-worker", instance="worker-2:8710"}
        values: 1x12
    alert_rule_test:
      - {eval_time: 2m, alertname: WearcastStoreUnreachable}
      - eval_time: 6m
        alertname: WearcastStoreUnreachable
        exp_alerts:
          - exp_labels: {area: pipeline, severity: critical}
            exp_annotations:
              summary: Workers can't use the store. Events wait in Kafka.
              runbook: docs/operations/runbooks.md#wearcaststoreunreachable

  - interval: 1m
    input_series:
      - series: wearcast_worker_kafka_up{job="wearcast-worker", instance="worker-1:8710"}
        values: 1 0 1 0x9
    alert_rule_test:
      - {eval_time: 2m, alertname: WearcastKafkaUnreachable}
      - eval_time: 7m
        alertname: WearcastKafkaUnreachable
        exp_alerts:
          - exp_labels: {area: pipeline, severity: critical}
            exp_annotations:
              summary: Workers can't reach Kafka, so no events arrive.
              runbook: docs/operations/runbooks.md#wearcastkafkaunreachable

  - interval: 1m
    input_series:
      - series: wearcast_worker_last_expiry_timestamp_seconds{job="wearcast-worker", instance="worker-1:8710"}
        values: 0 0 120 120 0x400
    alert_rule_test:
      - {eval_time: 1m, alertname: WearcastOffsetsExpired}
      - {eval_time: 365m, alertname: WearcastOffsetsExpired}
      - eval_time: 60m
        alertname: WearcastOffsetsExpired
        exp_alerts:
          - exp_labels: {area: pipeline, severity: critical}
            exp_annotations:
              summary: Kafka deleted events before they were read. The fleet's figures lack them.
              runbook: docs/operations/runbooks.md#wearcastoffsetsexpired

  - interval: 1m
    input_series:
      - series: wearcast_kafka_lag_messages{topic="readings", partition="0"}
        values: 0+500x30
      - series: wearcast_kafka_lag_messages{topic="readings", partition="1"}
        values: 90000-2000x30
      - series: wearcast_kafka_lag_messages{topic="readings", partition="2"}
        values: 5+1x30
    alert_rule_test:
      - {eval_time: 10m, alertname: WearcastLagGrowing}
      - eval_time: 20m
        alertname: WearcastLagGrowing
        exp_alerts:
          - exp_labels: {area: pipeline, severity: warning, topic: readings, partition: "0"}
            exp_annotations:
              summary: Partition 0 of readings is behind, and not catching up.
              runbook: docs/operations/runbooks.md#wearcastlaggrowing

  - interval: 1m
    input_series:
      - series: wearcast_assessment_delay_seconds
        values: 0+60x20
    alert_rule_test:
      - {eval_time: 8m, alertname: WearcastAssessmentsStale}
      - eval_time: 12m
        alertname: WearcastAssessmentsStale
        exp_alerts:
          - exp_labels: {area: pipeline, severity: warning}
            exp_annotations:
              summary: Events have waited 12m 0s to be assessed.
              runbook: docs/operations/runbooks.md#wearcastassessmentsstale

  - interval: 1m
    input_series:
      - series: wearcast_events_total{outcome="accepted"}
        values: 0+900x60
      - series: wearcast_events_total{outcome="rejected"}
        values: 0+1x29 100+100x30
    alert_rule_test:
      - {eval_time: 29m, alertname: WearcastEventsRejected}
      - eval_time: 55m
        alertname: WearcastEventsRejected
        exp_alerts:
          - exp_labels: {area: pipeline, severity: warning}
            exp_annotations:
              summary: 10% of recent events were rejected.
              runbook: docs/operations/runbooks.md#wearcasteventsrejected

  - interval: 1m
    input_series:
      - series: wearcast_outbox_messages{channel="webhook:pager"}
        values: 0 0 3x30
      - series: wearcast_outbox_messages{channel="assessments"}
        values: 9000-100x30
    alert_rule_test:
      - {eval_time: 10m, alertname: WearcastOutboxStuck}
      - eval_time: 25m
        alertname: WearcastOutboxStuck
        exp_alerts:
          - exp_labels: {area: pipeline, severity: warning, channel: "webhook:pager"}
            exp_annotations:
              summary: Messages for webhook:pager are not being delivered.
              runbook: docs/operations/runbooks.md#wearcastoutboxstuck

  - interval: 1m
    input_series:
      - series: wearcast:alert_open{component="line1", rule="source_down", severity="warning"}
        values: 1 1
      - series: wearcast_refused_messages{channel="webhook:pager"}
        values: _ 2
    alert_rule_test:
      - eval_time: 1m
        alertname: WearcastSourceDown
        exp_alerts:
          - exp_labels: {area: pipeline, severity: warning, component: line1, rule: source_down}
            exp_annotations:
              summary: The source line1 is down.
              runbook: docs/operations/runbooks.md#wearcastsourcedown
      - {eval_time: 0m, alertname: WearcastMessagesRefused}
      - eval_time: 1m
        alertname: WearcastMessagesRefused
        exp_alerts:
          - exp_labels: {area: pipeline, severity: warning, channel: "webhook:pager"}
            exp_annotations:
              summary: Messages for webhook:pager were set aside.
              runbook: docs/operations/runbooks.md#wearcastmessagesrefused
