groups:
  - name: strikebook
    rules:
      - alert: StrikebookVenueUnreachable
        expr: up{job="strikebook"} == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "The venue's HTTP port does not answer"

      - alert: StrikebookProcessDown
        expr: strikebook_process_up == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.process }} is not serving, or has lost the core"

      - alert: StrikebookProcessRestarted
        expr: increase(strikebook_process_restarts_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.process }} was restarted; its log says why"

      - alert: StrikebookDiskFilling
        expr: >-
          strikebook_disk_free_bytes < 1e9
          or predict_linear(strikebook_disk_free_bytes[15m], 3600) < 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The journal's disk has under 1 GB left, or will be full within an hour"

      - alert: StrikebookIdsRunningOut
        # A core halts its classes for the day with 2^24 ids left.
        expr: >-
          strikebook_ids_left < 2^25
          or predict_linear(strikebook_ids_left[15m], 3600) < 2^24
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.process }} is close to halting for want of ids, or has halted"

      - alert: StrikebookBatchesSlow
        expr: histogram_quantile(0.99, rate(strikebook_batch_seconds_bucket[1m])) > 0.025
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "More than one batch in a hundred takes over 25 ms"

      - alert: StrikebookCoreSaturated
        expr: rate(strikebook_process_cpu_seconds_total{process=~"core.*|router|replica.*"}[1m]) > 0.9
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.process }} uses over 90% of its one thread"

      - alert: StrikebookRejectsHigh
        expr: >-
          sum by (instance, protocol) (rate(strikebook_rejects_total[1m]))
          > 0.25 * sum by (instance, protocol) (rate(strikebook_requests_total[1m])) + 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Many {{ $labels.protocol }} requests are rejected"

      - alert: StrikebookLoginsRejected
        expr: rate(strikebook_logins_rejected_total[1m]) > 0.1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Logins to {{ $labels.service }} keep failing"

      - alert: StrikebookLinksRefused
        expr: increase(strikebook_links_refused_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Something without the link secret is dialling the core"

      - alert: StrikebookFeedPacketsDropped
        expr: increase(strikebook_feed_packets_dropped_total[1m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The core could not send some {{ $labels.stream }} packets"

      - alert: StrikebookFeedImageLost
        expr: strikebook_feed_image_lost == 1
        labels: {severity: warning}
        annotations:
          summary: "Snapshots of {{ $labels.stream }} are being refused"

      - alert: StrikebookSnapshotOverdue
        expr: >-
          increase(strikebook_command_bytes_total[1h]) > 1e6 and on (instance)
          changes(strikebook_snapshot_timestamp_seconds[1h]) == 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The journal grows but no snapshot is written, so recovery would be slow"
