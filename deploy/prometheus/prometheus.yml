global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules/*.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

# The rules know these two jobs by name.
scrape_configs:
  - job_name: wearcast-api
    authorization: {credentials_file: /token/read}
    static_configs:
      - targets: ["api:8700"]

  - job_name: wearcast-worker
    authorization: {credentials_file: /token/read}
    static_configs:
      - targets: ["worker-1:8710", "worker-2:8710"]
