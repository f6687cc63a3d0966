# The engine opens and closes cases, with hysteresis, so these rules need no `for`. A case's severity
# is the one that the fleet's config gives its rule.
groups:
  - name: wearcast-fleet
    rules:
      # While the API can't be scraped, the cases stay as they were: a restart must not page again.
      - record: wearcast:alert_open
        expr: |
          max by (asset, component, type, rule, severity) (wearcast_alert_open)
          or (wearcast:alert_open unless on () up{job="wearcast-api"} == 1)

      - alert: WearcastCasesOmitted
        expr: max(wearcast_alerts_omitted) > 0
        for: 5m
        labels: {area: fleet, severity: warning}
        annotations:
          summary: "{{ $value }} open cases are past the series budget, and raise no alert of their own."
          runbook: docs/operations/runbooks.md#wearcastcasesomitted

      - alert: WearcastRemainingLife
        expr: wearcast:alert_open{rule="remaining_life"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: >-
            {{ if $labels.asset }}{{ $labels.asset }} {{ $labels.component }}{{ else }}Type {{ $labels.type }}{{ end }}
            may fail before the work on it can be done.
          runbook: docs/operations/runbooks.md#wearcastremaininglife

      - alert: WearcastSystemReliability
        expr: wearcast:alert_open{rule="system_reliability"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: >-
            {{ $labels.asset }}
            is unlikely to last its next mission.
          runbook: docs/operations/runbooks.md#wearcastsystemreliability

      - alert: WearcastFaultyState
        expr: wearcast:alert_open{rule="faulty_state"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: >-
            {{ if $labels.asset }}{{ $labels.asset }} {{ $labels.component }}{{ else }}Type {{ $labels.type }}{{ end }}
            reads like a known fault.
          runbook: docs/operations/runbooks.md#wearcastfaultystate

      - alert: WearcastFailureRate
        expr: wearcast:alert_open{rule="failure_rate"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: >-
            {{ if $labels.asset }}{{ $labels.asset }} {{ $labels.component }}{{ else }}Type {{ $labels.type }}{{ end }}
            fails more often than its limit allows.
          runbook: docs/operations/runbooks.md#wearcastfailurerate

      - alert: WearcastRisingRate
        expr: wearcast:alert_open{rule="rising_rate"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: >-
            {{ if $labels.asset }}{{ $labels.asset }} {{ $labels.component }}{{ else }}Type {{ $labels.type }}{{ end }}
            fails more often than it used to.
          runbook: docs/operations/runbooks.md#wearcastrisingrate

      - alert: WearcastReliability
        expr: wearcast:alert_open{rule="reliability"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: >-
            {{ if $labels.asset }}{{ $labels.asset }} {{ $labels.component }}{{ else }}Type {{ $labels.type }}{{ end }}
            passes fewer trials than its target.
          runbook: docs/operations/runbooks.md#wearcastreliability

      - alert: WearcastMissionReliability
        expr: wearcast:alert_open{rule="mission_reliability"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: >-
            {{ if $labels.asset }}{{ $labels.asset }} {{ $labels.component }}{{ else }}Type {{ $labels.type }}{{ end }}
            is, at its age, unlikely to last its horizon.
          runbook: docs/operations/runbooks.md#wearcastmissionreliability

      - alert: WearcastStuckSensor
        expr: wearcast:alert_open{rule="stuck_sensor"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: >-
            {{ if $labels.asset }}{{ $labels.asset }} {{ $labels.component }}{{ else }}Type {{ $labels.type }}{{ end }}
            has a sensor that is stuck on one value.
          runbook: docs/operations/runbooks.md#wearcaststucksensor

      - alert: WearcastSensorMissing
        expr: wearcast:alert_open{rule="sensor_missing"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: "{{ $labels.asset }} {{ $labels.component }} has a sensor that gives no usable values."
          runbook: docs/operations/runbooks.md#wearcastsensormissing

      - alert: WearcastAbnormal
        expr: wearcast:alert_open{rule="abnormal"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: "{{ $labels.asset }} has departed from its normal behaviour."
          runbook: docs/operations/runbooks.md#wearcastabnormal

      - alert: WearcastSensorLimit
        expr: wearcast:alert_open{rule="sensor_limit"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: "{{ $labels.asset }} has a sensor past its {{ $labels.severity }} limit."
          runbook: docs/operations/runbooks.md#wearcastsensorlimit

      - alert: WearcastQuarantined
        expr: wearcast:alert_open{rule="quarantined"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: "{{ $labels.asset }} can't be assessed, so its figures are out of date."
          runbook: docs/operations/runbooks.md#wearcastquarantined

      - alert: WearcastSilentAsset
        expr: wearcast:alert_open{rule="silent_asset"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: >-
            {{ $labels.asset }}
            has stopped sending readings.
          runbook: docs/operations/runbooks.md#wearcastsilentasset

      - alert: WearcastConflictingEvidence
        expr: wearcast:alert_open{rule="conflicting_evidence"}
        labels: {area: fleet, severity: "{{ $labels.severity }}"}
        annotations:
          summary: >-
            {{ if $labels.asset }}{{ $labels.asset }} {{ $labels.component }}{{ else }}Type {{ $labels.type }}{{ end }}
            has sources of evidence that disagree.
          runbook: docs/operations/runbooks.md#wearcastconflictingevidence
