# promtool test rules assayd.rules.test.yml
#
# Each rule stays quiet while all is well and, where it has a `for`, through a blip. Then it fires.
rule_files:
  - assayd.rules.yml
evaluation_interval: 1m

tests:
  - name: AssaydDown
    interval: 1m
    input_series:
      - series: up{job="assayd", instance="nir-pc"}
        values: 1x19 0 1 0x20
      - series: up{job="other", instance="nir-pc"}
        values: 0x45
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydDown, exp_alerts: []}
      - {eval_time: 20m, alertname: AssaydDown, exp_alerts: []}
      - {eval_time: 21m, alertname: AssaydDown, exp_alerts: []}
      - eval_time: 23m
        alertname: AssaydDown
        exp_alerts:
          - exp_labels: {severity: critical, job: assayd, instance: nir-pc}
            exp_annotations:
              summary: assayd on nir-pc does not answer, so nothing it measures is watched.
              runbook: docs/runbook.md#assayddown

  - name: AssaydNotScraped
    interval: 1m
    input_series:
      - series: up{job="assayd", instance="nir-pc"}
        values: 1 1 1 stale
    alert_rule_test:
      - {eval_time: 2m, alertname: AssaydNotScraped, exp_alerts: []}
      - {eval_time: 7m, alertname: AssaydNotScraped, exp_alerts: []}
      - eval_time: 8m
        alertname: AssaydNotScraped
        exp_alerts:
          - exp_labels: {severity: critical, job: assayd}
            exp_annotations:
              summary: Prometheus has no target in the job assayd, so no other assayd alert can fire.
              runbook: docs/runbook.md#assaydnotscraped

  - name: AssaydStorageFailing
    interval: 1m
    input_series:
      - series: assayd_storage_up{job="assayd", instance="nir-pc"}
        values: 1x19 0 1 0x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydStorageFailing, exp_alerts: []}
      - {eval_time: 20m, alertname: AssaydStorageFailing, exp_alerts: []}
      - {eval_time: 21m, alertname: AssaydStorageFailing, exp_alerts: []}
      - eval_time: 23m
        alertname: AssaydStorageFailing
        exp_alerts:
          - exp_labels: {severity: critical, job: assayd, instance: nir-pc}
            exp_annotations:
              summary: assayd on nir-pc cannot record measurements, and publishes none.
              runbook: docs/runbook.md#assaydstoragefailing

  # Each has 100 GB. The first loses 1 GB an hour, the second a tenth of that, and the third 20 GB at once.
  - name: AssaydDiskFilling
    interval: 1m
    input_series:
      - series: assayd_state_free_bytes{job="assayd", instance="nir-pc"}
        values: 100000000000-16666667x300
      - series: assayd_state_free_bytes{job="assayd", instance="slow-pc"}
        values: 100000000000-1666667x300
      - series: assayd_state_free_bytes{job="assayd", instance="copied-to-pc"}
        values: 100000000000x119 80000000000x180
    alert_rule_test:
      - {eval_time: 30m, alertname: AssaydDiskFilling, exp_alerts: []}
      - eval_time: 4h
        alertname: AssaydDiskFilling
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc}
            exp_annotations:
              summary: The disk of assayd on nir-pc is nearly full, or will be within a week.
              runbook: docs/runbook.md#assayddiskfilling

  - name: AssaydSpectraDamaged
    interval: 1m
    input_series:
      - series: assayd_damaged_spectra{job="assayd", instance="nir-pc"}
        values: 0x19 1x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydSpectraDamaged, exp_alerts: []}
      - eval_time: 21m
        alertname: AssaydSpectraDamaged
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc}
            exp_annotations:
              summary: assayd on nir-pc found stored spectra that the disk has changed.
              runbook: docs/runbook.md#assaydspectradamaged

  - name: AssaydSourceDown
    interval: 1m
    input_series:
      - series: assayd_source_up{job="assayd", instance="nir-pc", channel="dryer"}
        values: 1x19 0x1 1 0x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydSourceDown, exp_alerts: []}
      - {eval_time: 21m, alertname: AssaydSourceDown, exp_alerts: []}
      - {eval_time: 22m, alertname: AssaydSourceDown, exp_alerts: []}
      - eval_time: 25m
        alertname: AssaydSourceDown
        exp_alerts:
          - exp_labels: {severity: critical, job: assayd, instance: nir-pc, channel: dryer}
            exp_annotations:
              summary: dryer cannot reach its folder or port.
              runbook: docs/runbook.md#assaydsourcedown

  - name: AssaydStale
    interval: 1m
    input_series:
      - series: assayd_stale{job="assayd", instance="nir-pc", channel="dryer"}
        values: 0x19 1 0 1x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydStale, exp_alerts: []}
      - {eval_time: 20m, alertname: AssaydStale, exp_alerts: []}
      - {eval_time: 21m, alertname: AssaydStale, exp_alerts: []}
      - eval_time: 23m
        alertname: AssaydStale
        exp_alerts:
          - exp_labels: {severity: critical, job: assayd, instance: nir-pc, channel: dryer}
            exp_annotations:
              summary: dryer has no recent process measurement.
              runbook: docs/runbook.md#assaydstale

  - name: AssaydCheckFailed
    interval: 1m
    input_series:
      - series: assayd_check_standard_failed{job="assayd", instance="nir-pc", channel="dryer", standard="flour"}
        values: 0x19 1 0
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydCheckFailed, exp_alerts: []}
      - {eval_time: 21m, alertname: AssaydCheckFailed, exp_alerts: []}
      - eval_time: 20m
        alertname: AssaydCheckFailed
        exp_alerts:
          - exp_labels: {severity: critical, job: assayd, instance: nir-pc, channel: dryer, standard: flour}
            exp_annotations:
              summary: dryer failed the check standard flour. Do not trust its values.
              runbook: docs/runbook.md#assaydcheckfailed

  - name: AssaydChannelFailed
    interval: 1m
    input_series:
      - series: assayd_channel_state{job="assayd", instance="nir-pc", channel="dryer", state="failure"}
        values: 0x19 1x9 0 1x20
      - series: assayd_channel_state{job="assayd", instance="nir-pc", channel="mill", state="normal"}
        values: 1x45
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydChannelFailed, exp_alerts: []}
      - {eval_time: 29m, alertname: AssaydChannelFailed, exp_alerts: []}
      - {eval_time: 30m, alertname: AssaydChannelFailed, exp_alerts: []}
      - eval_time: 41m
        alertname: AssaydChannelFailed
        exp_alerts:
          - exp_labels: {severity: critical, job: assayd, instance: nir-pc, channel: dryer, state: failure}
            exp_annotations:
              summary: dryer has given no usable value for ten minutes.
              runbook: docs/runbook.md#assaydchannelfailed

  - name: AssaydOutOfSpecification
    interval: 1m
    input_series:
      - series: assayd_out_of_limits{job="assayd", instance="nir-pc", channel="dryer", property="protein"}
        values: 0x19 1x4 0 1x20
      - series: assayd_prediction_valid{job="assayd", instance="nir-pc", channel="dryer", property="protein"}
        values: 1x45
      - series: assayd_out_of_limits{job="assayd", instance="nir-pc", channel="dryer", property="suspect"}
        values: 1x45
      - series: assayd_prediction_valid{job="assayd", instance="nir-pc", channel="dryer", property="suspect"}
        values: 0x45
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydOutOfSpecification, exp_alerts: []}
      - {eval_time: 24m, alertname: AssaydOutOfSpecification, exp_alerts: []}
      - {eval_time: 25m, alertname: AssaydOutOfSpecification, exp_alerts: []}
      - eval_time: 31m
        alertname: AssaydOutOfSpecification
        exp_alerts:
          - exp_labels: {severity: critical, job: assayd, instance: nir-pc, channel: dryer, property: protein}
            exp_annotations:
              summary: protein on dryer is outside its limits.
              runbook: docs/runbook.md#assaydoutofspecification

  - name: AssaydInputDown
    interval: 1m
    input_series:
      - series: assayd_input_up{job="assayd", instance="nir-pc", input="grade"}
        values: 1x19 0x1 1 0x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydInputDown, exp_alerts: []}
      - {eval_time: 21m, alertname: AssaydInputDown, exp_alerts: []}
      - {eval_time: 22m, alertname: AssaydInputDown, exp_alerts: []}
      - eval_time: 25m
        alertname: AssaydInputDown
        exp_alerts:
          - exp_labels: {severity: critical, job: assayd, instance: nir-pc, input: grade}
            exp_annotations:
              summary: The input grade of nir-pc is lost or stale, so what depends on it fails.
              runbook: docs/runbook.md#assaydinputdown

  - name: AssaydOutputDown
    interval: 1m
    input_series:
      - series: assayd_output_up{job="assayd", instance="nir-pc", output="mqtt"}
        values: 1x19 0x1 1 0x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydOutputDown, exp_alerts: []}
      - {eval_time: 21m, alertname: AssaydOutputDown, exp_alerts: []}
      - {eval_time: 22m, alertname: AssaydOutputDown, exp_alerts: []}
      - eval_time: 25m
        alertname: AssaydOutputDown
        exp_alerts:
          - exp_labels: {severity: critical, job: assayd, instance: nir-pc, output: mqtt}
            exp_annotations:
              summary: The mqtt output of nir-pc is down, so the control system gets no values.
              runbook: docs/runbook.md#assaydoutputdown

  - name: AssaydBacklog
    interval: 1m
    input_series:
      - series: assayd_backlog{job="assayd", instance="nir-pc", channel="dryer"}
        values: 20x19 21x9 20 21x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydBacklog, exp_alerts: []}
      - {eval_time: 29m, alertname: AssaydBacklog, exp_alerts: []}
      - {eval_time: 30m, alertname: AssaydBacklog, exp_alerts: []}
      - eval_time: 41m
        alertname: AssaydBacklog
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc, channel: dryer}
            exp_annotations:
              summary: dryer is not keeping up with its instrument.
              runbook: docs/runbook.md#assaydbacklog

  - name: AssaydCheckDrifting
    interval: 1m
    input_series:
      - series: assayd_check_standard_drifting{job="assayd", instance="nir-pc", channel="dryer", standard="flour"}
        values: 0x19 1 0
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydCheckDrifting, exp_alerts: []}
      - {eval_time: 21m, alertname: AssaydCheckDrifting, exp_alerts: []}
      - eval_time: 20m
        alertname: AssaydCheckDrifting
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc, channel: dryer, standard: flour}
            exp_annotations:
              summary: dryer is drifting on the check standard flour.
              runbook: docs/runbook.md#assaydcheckdrifting

  - name: AssaydCheckOverdue
    interval: 1m
    input_series:
      - series: assayd_check_standard_overdue{job="assayd", instance="nir-pc", channel="dryer", standard="flour"}
        values: 0x19 1x14 0 1x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydCheckOverdue, exp_alerts: []}
      - {eval_time: 34m, alertname: AssaydCheckOverdue, exp_alerts: []}
      - {eval_time: 35m, alertname: AssaydCheckOverdue, exp_alerts: []}
      - eval_time: 51m
        alertname: AssaydCheckOverdue
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc, channel: dryer, standard: flour}
            exp_annotations:
              summary: The check standard flour is overdue on dryer.
              runbook: docs/runbook.md#assaydcheckoverdue

  - name: AssaydOutlierRate
    interval: 1m
    input_series:
      - series: assayd_model_unfit{job="assayd", instance="nir-pc", channel="dryer"}
        values: 0x19 1x4 0 1x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydOutlierRate, exp_alerts: []}
      - {eval_time: 24m, alertname: AssaydOutlierRate, exp_alerts: []}
      - {eval_time: 25m, alertname: AssaydOutlierRate, exp_alerts: []}
      - eval_time: 31m
        alertname: AssaydOutlierRate
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc, channel: dryer}
            exp_annotations:
              summary: So many spectra on dryer are outliers that its calibration no longer fits.
              runbook: docs/runbook.md#assaydoutlierrate

  - name: AssaydLabDisagreement
    interval: 1m
    input_series:
      - series: assayd_lab_disagreement{job="assayd", instance="nir-pc", channel="dryer", property="protein"}
        values: 0x19 1 0
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydLabDisagreement, exp_alerts: []}
      - {eval_time: 21m, alertname: AssaydLabDisagreement, exp_alerts: []}
      - eval_time: 20m
        alertname: AssaydLabDisagreement
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc, channel: dryer, property: protein}
            exp_annotations:
              summary: protein on dryer disagrees with the lab.
              runbook: docs/runbook.md#assaydlabdisagreement

  - name: AssaydReloadFailed
    interval: 1m
    input_series:
      - series: assayd_config_last_reload_successful{job="assayd", instance="nir-pc"}
        values: 1x19 0x4 1 0x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydReloadFailed, exp_alerts: []}
      - {eval_time: 24m, alertname: AssaydReloadFailed, exp_alerts: []}
      - {eval_time: 25m, alertname: AssaydReloadFailed, exp_alerts: []}
      - eval_time: 31m
        alertname: AssaydReloadFailed
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc}
            exp_annotations:
              summary: assayd on nir-pc refused its edited config, and runs the previous one.
              runbook: docs/runbook.md#assaydreloadfailed

  - name: AssaydRecalibrationRejected
    interval: 1m
    input_series:
      - series: assayd_recalibration_rejected{job="assayd", instance="nir-pc", channel="dryer"}
        values: 0x19 1 0
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydRecalibrationRejected, exp_alerts: []}
      - {eval_time: 21m, alertname: AssaydRecalibrationRejected, exp_alerts: []}
      - eval_time: 20m
        alertname: AssaydRecalibrationRejected
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc, channel: dryer}
            exp_annotations:
              summary: The recalibration of dryer was rejected, and the old calibration stays.
              runbook: docs/runbook.md#assaydrecalibrationrejected

  - name: AssaydValuesSuspect
    interval: 1m
    input_series:
      - series: assayd_channel_state{job="assayd", instance="nir-pc", channel="dryer", state="out_of_specification"}
        values: 0x19 1x4 0 1x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydValuesSuspect, exp_alerts: []}
      - {eval_time: 24m, alertname: AssaydValuesSuspect, exp_alerts: []}
      - {eval_time: 25m, alertname: AssaydValuesSuspect, exp_alerts: []}
      - eval_time: 31m
        alertname: AssaydValuesSuspect
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc, channel: dryer, state: out_of_specification}
            exp_annotations:
              summary: The values of dryer have been suspect for five minutes.
              runbook: docs/runbook.md#assaydvaluessuspect

  - name: AssaydIdleTooLong
    interval: 1m
    input_series:
      - series: assayd_channel_idle_too_long{job="assayd", instance="nir-pc", channel="dryer"}
        values: 0x19 1 0
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydIdleTooLong, exp_alerts: []}
      - {eval_time: 21m, alertname: AssaydIdleTooLong, exp_alerts: []}
      - eval_time: 20m
        alertname: AssaydIdleTooLong
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc, channel: dryer}
            exp_annotations:
              summary: dryer has seen no sample for longer than a stop should last.
              runbook: docs/runbook.md#assaydidletoolong

  - name: AssaydClockOffset
    interval: 1m
    input_series:
      - series: assayd_clock_offset_seconds{job="assayd", instance="nir-pc", channel="dryer"}
        values: -120x19 -3600x4 0 -3600x20
    alert_rule_test:
      - {eval_time: 19m, alertname: AssaydClockOffset, exp_alerts: []}
      - {eval_time: 24m, alertname: AssaydClockOffset, exp_alerts: []}
      - {eval_time: 25m, alertname: AssaydClockOffset, exp_alerts: []}
      - eval_time: 41m
        alertname: AssaydClockOffset
        exp_alerts:
          - exp_labels: {severity: warning, job: assayd, instance: nir-pc, channel: dryer}
            exp_annotations:
              summary: The instrument's clock on dryer is more than two minutes off.
              runbook: docs/runbook.md#assaydclockoffset
