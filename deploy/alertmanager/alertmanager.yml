route:
  receiver: planner
  # One notice for each machine, however many of its cases open together, and one for the pipeline.
  group_by: [area, asset]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 24h
  routes:
    - matchers: ['severity="critical"']
      receiver: on-call
      repeat_interval: 12h
    - matchers: ['severity="info"']
      receiver: nobody

# Say where notices go, for instance:
#
#   - name: on-call
#     webhook_configs:
#       - url: https://pager.example.com/hook
receivers:
  - name: on-call
  - name: planner
  - name: nobody

# A cause silences its effects.
inhibit_rules:
  - source_matchers: ['alertname=~"WearcastStoreUnreachable|WearcastKafkaUnreachable|WearcastPartitionsUnowned"']
    target_matchers: ['alertname=~"WearcastLagGrowing|WearcastAssessmentsStale|WearcastOutboxStuck"']
  - source_matchers: ['alertname="WearcastStoreUnreachable"']
    target_matchers: ['alertname="WearcastApiDown"']
  - source_matchers: ['alertname=~"WearcastKafkaUnreachable|WearcastPartitionsUnowned"']
    target_matchers: ['alertname="WearcastSilentAsset"']
