rule_files: [../rules/fleet.yml]
evaluation_interval: 1m

tests:
  - name: a case outlasts an outage of the API, and ends when the API says so
    interval: 1m
    input_series:
      - series: up{job="wearcast-api"}
        values: 1 1 0x19 1 1
      - series: wearcast_alert_open{job="wearcast-api", asset="pump-7", rule="silent_asset", severity="critical"}
        values: 1 1 stale _x19 1 stale
    alert_rule_test:
      - eval_time: 21m
        alertname: WearcastSilentAsset
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, rule: silent_asset, severity: critical}
            exp_annotations:
              summary: pump-7 has stopped sending readings.
              runbook: docs/operations/runbooks.md#wearcastsilentasset
      - {eval_time: 23m, alertname: WearcastSilentAsset}

  - name: a machine that has never failed turns abnormal, and then passes a limit
    interval: 1m
    input_series:
      - {series: 'up{job="wearcast-api"}', values: 1 1 1}
      - series: wearcast_alert_open{asset="pump-7", rule="abnormal", severity="warning"}
        values: _ 1 1
      - series: wearcast_alert_open{asset="pump-7", rule="sensor_limit", severity="critical"}
        values: _ _ 1
    alert_rule_test:
      - {eval_time: 1m, alertname: WearcastSensorLimit}
      - eval_time: 1m
        alertname: WearcastAbnormal
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, rule: abnormal, severity: warning}
            exp_annotations:
              summary: pump-7 has departed from its normal behaviour.
              runbook: docs/operations/runbooks.md#wearcastabnormal
      - eval_time: 2m
        alertname: WearcastSensorLimit
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, rule: sensor_limit, severity: critical}
            exp_annotations:
              summary: pump-7 has a sensor past its critical limit.
              runbook: docs/operations/runbooks.md#wearcastsensorlimit

  - name: cases past the series budget
    interval: 1m
    input_series:
      - {series: wearcast_alerts_omitted, values: 0x9 40x9}
    alert_rule_test:
      - {eval_time: 12m, alertname: WearcastCasesOmitted}
      - eval_time: 16m
        alertname: WearcastCasesOmitted
        exp_alerts:
          - exp_labels: {area: fleet, severity: warning}
            exp_annotations:
              summary: 40 open cases are past the series budget, and raise no alert of their own.
              runbook: docs/operations/runbooks.md#wearcastcasesomitted

  - name: each rule's case raises its own alert, at once
    interval: 1m
    input_series:
      - {series: 'up{job="wearcast-api"}', values: 1 1}
      - series: wearcast_alert_open{asset="pump-7", component="seal", type="seal", rule="remaining_life", severity="critical"}
        values: _ 1
      - series: wearcast_alert_open{asset="pump-7", rule="system_reliability", severity="critical"}
        values: _ 1
      - series: wearcast_alert_open{asset="pump-7", component="seal", type="seal", rule="faulty_state", severity="warning"}
        values: _ 1
      - series: wearcast_alert_open{asset="pump-7", component="seal", type="seal", rule="failure_rate", severity="warning"}
        values: _ 1
      - series: wearcast_alert_open{type="seal", rule="rising_rate", severity="warning"}
        values: _ 1
      - series: wearcast_alert_open{asset="pump-7", component="seal", type="seal", rule="reliability", severity="warning"}
        values: _ 1
      - series: wearcast_alert_open{asset="pump-7", component="seal", type="seal", rule="mission_reliability", severity="warning"}
        values: _ 1
      - series: wearcast_alert_open{asset="pump-7", component="seal", type="seal", rule="stuck_sensor", severity="warning"}
        values: _ 1
      - series: wearcast_alert_open{asset="pump-7", component="seal", type="seal", rule="sensor_missing", severity="warning"}
        values: _ 1
      - series: wearcast_alert_open{asset="pump-7", rule="quarantined", severity="warning"}
        values: _ 1
      - series: wearcast_alert_open{asset="pump-7", rule="silent_asset", severity="warning"}
        values: _ 1
      - series: wearcast_alert_open{type="seal", rule="conflicting_evidence", severity="info"}
        values: _ 1
    alert_rule_test:
      - {eval_time: 0m, alertname: WearcastRemainingLife}
      - eval_time: 1m
        alertname: WearcastRemainingLife
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, component: seal, type: seal, rule: remaining_life, severity: critical}
            exp_annotations:
              summary: pump-7 seal may fail before the work on it can be done.
              runbook: docs/operations/runbooks.md#wearcastremaininglife
      - eval_time: 1m
        alertname: WearcastSystemReliability
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, rule: system_reliability, severity: critical}
            exp_annotations:
              summary: pump-7 is unlikely to last its next mission.
              runbook: docs/operations/runbooks.md#wearcastsystemreliability
      - eval_time: 1m
        alertname: WearcastFaultyState
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, component: seal, type: seal, rule: faulty_state, severity: warning}
            exp_annotations:
              summary: pump-7 seal reads like a known fault.
              runbook: docs/operations/runbooks.md#wearcastfaultystate
      - eval_time: 1m
        alertname: WearcastFailureRate
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, component: seal, type: seal, rule: failure_rate, severity: warning}
            exp_annotations:
              summary: pump-7 seal fails more often than its limit allows.
              runbook: docs/operations/runbooks.md#wearcastfailurerate
      - eval_time: 1m
        alertname: WearcastRisingRate
        exp_alerts:
          - exp_labels: {area: fleet, type: seal, rule: rising_rate, severity: warning}
            exp_annotations:
              summary: Type seal fails more often than it used to.
              runbook: docs/operations/runbooks.md#wearcastrisingrate
      - eval_time: 1m
        alertname: WearcastReliability
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, component: seal, type: seal, rule: reliability, severity: warning}
            exp_annotations:
              summary: pump-7 seal passes fewer trials than its target.
              runbook: docs/operations/runbooks.md#wearcastreliability
      - eval_time: 1m
        alertname: WearcastMissionReliability
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, component: seal, type: seal, rule: mission_reliability, severity: warning}
            exp_annotations:
              summary: pump-7 seal is, at its age, unlikely to last its horizon.
              runbook: docs/operations/runbooks.md#wearcastmissionreliability
      - eval_time: 1m
        alertname: WearcastStuckSensor
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, component: seal, type: seal, rule: stuck_sensor, severity: warning}
            exp_annotations:
              summary: pump-7 seal has a sensor that is stuck on one value.
              runbook: docs/operations/runbooks.md#wearcaststucksensor
      - eval_time: 1m
        alertname: WearcastSensorMissing
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, component: seal, type: seal, rule: sensor_missing, severity: warning}
            exp_annotations:
              summary: pump-7 seal has a sensor that gives no usable values.
              runbook: docs/operations/runbooks.md#wearcastsensormissing
      - eval_time: 1m
        alertname: WearcastQuarantined
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, rule: quarantined, severity: warning}
            exp_annotations:
              summary: pump-7 can't be assessed, so its figures are out of date.
              runbook: docs/operations/runbooks.md#wearcastquarantined
      - eval_time: 1m
        alertname: WearcastSilentAsset
        exp_alerts:
          - exp_labels: {area: fleet, asset: pump-7, rule: silent_asset, severity: warning}
            exp_annotations:
              summary: pump-7 has stopped sending readings.
              runbook: docs/operations/runbooks.md#wearcastsilentasset
      - eval_time: 1m
        alertname: WearcastConflictingEvidence
        exp_alerts:
          - exp_labels: {area: fleet, type: seal, rule: conflicting_evidence, severity: info}
            exp_annotations:
              summary: Type seal has sources of evidence that disagree.
              runbook: docs/operations/runbooks.md#wearcastconflictingevidence
