# docs/runbook.md says what to do about each of these. alerts_test.yml tests them.
groups:
  - name: actistream
    rules:
      - alert: ActistreamGatewayDown
        expr: absent(up{job="actistream-gateway"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No gateway answers, so no record is taken over HTTP and no webhook is called.

      - alert: ActistreamNoWorkers
        expr: |
          count(actistream_lag_records{queue="signal"})
          unless count(up{job="actistream-worker"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker answers, so records wait in Kafka and nobody is nudged.

      - alert: ActistreamInstanceDown
        expr: up{job=~"actistream-.*"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: ActistreamRestarting
        expr: changes(process_start_time_seconds{job=~"actistream-.*"}[15m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting."

      - alert: ActistreamDependencyDown
        expr: min by (dependency) (actistream_dependency_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.dependency }} cannot be reached.

      - alert: ActistreamLagHigh
        expr: max by (queue) (actistream_lag_records) > 10000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A backlog is waiting in the {{ $labels.queue }} queue.

      - alert: ActistreamStalled
        expr: |
          (max(min_over_time(actistream_lag_records{queue="signal"}[5m])) > 0
            unless sum(increase(actistream_batch_seconds_count{stage="signal"}[5m])) > 0)
          or
          (max(min_over_time(actistream_lag_records{queue="behaviour"}[5m])) > 0
            unless sum(increase(actistream_batch_seconds_count{stage="behaviour"}[5m])) > 0)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Records are waiting and a stage processes none.

      - alert: ActistreamRecoverySlow
        expr: actistream_recovery_seconds > 120
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.stage }} stage on {{ $labels.instance }} does not finish recovering.

      - alert: ActistreamStageRestarting
        expr: increase(actistream_stage_restarts_total[15m]) > 2
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.stage }} stage on {{ $labels.instance }} keeps restarting.

      - alert: ActistreamKafkaLostMessages
        expr: time() - max by (topic) (actistream_log_loss_timestamp_seconds) < 3600
        labels: {severity: critical}
        annotations:
          summary: Kafka has lost acknowledged messages of {{ $labels.topic }}.

      - alert: ActistreamMessageTooLarge
        expr: |
          increase(actistream_oversize_total[1h]) > 0
          or actistream_oversize_total unless actistream_oversize_total offset 1h
        labels: {severity: warning}
        annotations:
          summary: Messages are left out of {{ $labels.topic }}, whose size limit is too low.

      - alert: ActistreamNudgesLate
        expr: |
          histogram_quantile(0.95, sum by (le) (rate(actistream_alert_latency_seconds_bucket[30m]))) > 60
          and sum(increase(actistream_alert_latency_seconds_count[30m])) >= 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: More than 5% of nudges are over a minute late.

      - alert: ActistreamOutboxStuck
        expr: max(actistream_outbox_age_seconds) > 120
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Results and alerts are not reaching their Kafka topics.

      - alert: ActistreamManyRejected
        expr: |
          sum(increase(actistream_rejected_total[15m])) > 10
          unless sum(increase(actistream_rejected_total[15m])) <= 0.01 * sum(increase(actistream_records_total[15m]))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: More than 1% of records are rejected.

      - alert: ActistreamNoRecords
        expr: |
          sum(increase(actistream_records_total[1h])) == 0
          and sum(increase(actistream_records_total[1h] offset 1d)) > 100
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: No record has come for an hour, although they did at this time yesterday.

      - alert: ActistreamRequestsFailing
        expr: |
          sum(rate(actistream_http_responses_total{status=~"5..|429"}[5m]))
            / sum(rate(actistream_http_responses_total[5m])) > 0.05
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: More than 5% of HTTP requests fail or are turned away.

      - alert: ActistreamWebhookFailing
        expr: max(actistream_webhooks_failing) > 0 or max(actistream_webhook_age_seconds) > 300
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Alerts are not reaching a webhook.
