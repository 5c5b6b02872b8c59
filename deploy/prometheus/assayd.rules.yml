# critical: the plant has no number to act on, or must act on one now. warning: it can wait for the day staff.
groups:
  - name: assayd
    rules:
      - alert: AssaydDown
        expr: up{job="assayd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "assayd on {{ $labels.instance }} does not answer, so nothing it measures is watched."
          runbook: docs/runbook.md#assayddown

      - alert: AssaydNotScraped
        expr: absent(up{job="assayd"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus has no target in the job assayd, so no other assayd alert can fire."
          runbook: docs/runbook.md#assaydnotscraped

      - alert: AssaydStorageFailing
        expr: assayd_storage_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "assayd on {{ $labels.instance }} cannot record measurements, and publishes none."
          runbook: docs/runbook.md#assaydstoragefailing

      # A week, so that it can wait for the day staff after a long weekend. One file that is copied there ends its
      # trend before the delay does.
      - alert: AssaydDiskFilling
        expr: >-
          assayd_state_free_bytes < 1e9
          or (predict_linear(assayd_state_free_bytes[6h], 7 * 86400) < 0 and deriv(assayd_state_free_bytes[30m]) < 0)
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The disk of assayd on {{ $labels.instance }} is nearly full, or will be within a week."
          runbook: docs/runbook.md#assayddiskfilling

      # For three days after each finding: damage stays, and a standing alert would hide the next.
      - alert: AssaydSpectraDamaged
        expr: assayd_damaged_spectra > 0 unless assayd_damaged_spectra <= max_over_time(assayd_damaged_spectra[1d] offset 3d)
        labels: {severity: warning}
        annotations:
          summary: "assayd on {{ $labels.instance }} found stored spectra that the disk has changed."
          runbook: docs/runbook.md#assaydspectradamaged

      - alert: AssaydSourceDown
        expr: assayd_source_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.channel }} cannot reach its folder or port."
          runbook: docs/runbook.md#assaydsourcedown

      - alert: AssaydStale
        expr: assayd_stale == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.channel }} has no recent process measurement."
          runbook: docs/runbook.md#assaydstale

      # A failed check latches in the daemon, so there is nothing to wait out.
      - alert: AssaydCheckFailed
        expr: assayd_check_standard_failed == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.channel }} failed the check standard {{ $labels.standard }}. Do not trust its values."
          runbook: docs/runbook.md#assaydcheckfailed

      # For the causes that have no rule of their own, such as every spectrum being rejected.
      - alert: AssaydChannelFailed
        expr: assayd_channel_state{state="failure"} == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.channel }} has given no usable value for ten minutes."
          runbook: docs/runbook.md#assaydchannelfailed

      # A suspect value says nothing about the product.
      - alert: AssaydOutOfSpecification
        expr: >-
          assayd_out_of_limits == 1
          and on (job, instance, channel, property) assayd_prediction_valid == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.property }} on {{ $labels.channel }} is outside its limits."
          runbook: docs/runbook.md#assaydoutofspecification

      - alert: AssaydInputDown
        expr: assayd_input_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The input {{ $labels.input }} of {{ $labels.instance }} is lost or stale, so what depends on it fails."
          runbook: docs/runbook.md#assaydinputdown

      - alert: AssaydOutputDown
        expr: assayd_output_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.output }} output of {{ $labels.instance }} is down, so the control system gets no values."
          runbook: docs/runbook.md#assaydoutputdown

      - alert: AssaydBacklog
        expr: assayd_backlog > 20
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.channel }} is not keeping up with its instrument."
          runbook: docs/runbook.md#assaydbacklog

      - alert: AssaydCheckDrifting
        expr: assayd_check_standard_drifting == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.channel }} is drifting on the check standard {{ $labels.standard }}."
          runbook: docs/runbook.md#assaydcheckdrifting

      - alert: AssaydCheckOverdue
        expr: assayd_check_standard_overdue == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The check standard {{ $labels.standard }} is overdue on {{ $labels.channel }}."
          runbook: docs/runbook.md#assaydcheckoverdue

      # The daemon judges the share over a number of spectra, which suits slow and fast instruments alike.
      - alert: AssaydOutlierRate
        expr: assayd_model_unfit == 1 unless on (job, instance, channel) assayd_channel_idle == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "So many spectra on {{ $labels.channel }} are outliers that its calibration no longer fits."
          runbook: docs/runbook.md#assaydoutlierrate

      - alert: AssaydLabDisagreement
        expr: assayd_lab_disagreement == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.property }} on {{ $labels.channel }} disagrees with the lab."
          runbook: docs/runbook.md#assaydlabdisagreement

      - alert: AssaydReloadFailed
        expr: assayd_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "assayd on {{ $labels.instance }} refused its edited config, and runs the previous one."
          runbook: docs/runbook.md#assaydreloadfailed

      - alert: AssaydRecalibrationRejected
        expr: assayd_recalibration_rejected == 1
        labels: {severity: warning}
        annotations:
          summary: "The recalibration of {{ $labels.channel }} was rejected, and the old calibration stays."
          runbook: docs/runbook.md#assaydrecalibrationrejected

      # One stray outlier changes no state; three of five spectra do.
      - alert: AssaydValuesSuspect
        expr: >-
          assayd_channel_state{state="out_of_specification"} == 1
          unless on (job, instance, channel) assayd_channel_idle == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The values of {{ $labels.channel }} have been suspect for five minutes."
          runbook: docs/runbook.md#assaydvaluessuspect

      # A dead lamp or a blocked window looks like an empty belt.
      - alert: AssaydIdleTooLong
        expr: assayd_channel_idle_too_long == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.channel }} has seen no sample for longer than a stop should last."
          runbook: docs/runbook.md#assaydidletoolong

      - alert: AssaydClockOffset
        expr: abs(assayd_clock_offset_seconds) > 120
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The instrument's clock on {{ $labels.channel }} is more than two minutes off."
          runbook: docs/runbook.md#assaydclockoffset
