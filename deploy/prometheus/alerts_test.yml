# promtool test rules deploy/prometheus/alerts_test.yml
# Each test compares all that is firing with what should be, so it also shows that no other rule fires.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a healthy cluster, with a restart, a short backlog and a few rejected records
    interval: 1m
    input_series:
      - &gateway {series: 'up{job="actistream-gateway", instance="g"}', values: 1x60}
      - &worker {series: 'up{job="actistream-worker", instance="w"}', values: 1x60}
      - {series: 'up{job="actistream-worker", instance="w2"}', values: 1x25 0x2 1x30}
      - {series: 'process_start_time_seconds{job="actistream-worker", instance="w2"}', values: 5x25 1700x30}
      - {series: 'actistream_dependency_up{dependency="queue"}', values: 1x28 0 1x30}
      - {series: 'actistream_lag_records{queue="signal"}', values: 40x24 50000x6}
      - &batches {series: 'actistream_batch_seconds_count{stage="signal"}', values: 0+100x60}
      - &records {series: 'actistream_records_total{type="accel"}', values: 0+1000x60}
      - {series: 'actistream_rejected_total{source="http"}', values: 0+5x60}
      - {series: 'actistream_recovery_seconds{stage="signal"}', values: 0x27 20x5}
      - {series: 'actistream_stage_restarts_total{stage="signal"}', values: 0x25 1x30}
      - {series: 'actistream_alert_latency_seconds_bucket{le="60"}', values: 0+100x60}
      - {series: 'actistream_alert_latency_seconds_bucket{le="600"}', values: 0+102x60}
      - {series: 'actistream_alert_latency_seconds_bucket{le="+Inf"}', values: 0+102x60}
      - {series: actistream_alert_latency_seconds_count, values: 0+102x60}
      - {series: actistream_outbox_age_seconds, values: 2x60}
      - &answered {series: 'actistream_http_responses_total{status="202"}', values: 0+100x60}
      - {series: 'actistream_http_responses_total{status="503"}', values: 0+1x60}
      - {series: 'actistream_http_responses_total{status="401"}', values: 0+50x60}
      - {series: actistream_webhooks_failing, values: 0x27 1x3}
      - {series: actistream_webhook_age_seconds, values: 20x60}
    promql_expr_test:
      - &firing
        expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples: []

  - name: an idle embedded service needs no workers
    interval: 1m
    input_series:
      - *gateway
      - {series: 'actistream_lag_records{queue="embedded"}', values: 0x60}
      - {series: 'actistream_records_total{type="accel"}', values: 0x60}
    promql_expr_test: [*firing]

  - name: the only gateway stops answering
    interval: 1m
    input_series:
      - {series: 'up{job="actistream-gateway", instance="g"}', values: 1x26 0x10}
    promql_expr_test:
      - {<<: *firing, eval_time: 28m}
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamGatewayDown"}', value: 1}]}

  - name: the last worker vanishes from discovery
    interval: 1m
    input_series:
      - *gateway
      - {series: 'up{job="actistream-worker", instance="w"}', values: 1x25 stale}
      - {series: 'actistream_lag_records{queue="signal"}', values: 0x60}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamNoWorkers"}', value: 1}]}

  - name: a worker finds at its start that a log has lost its tail
    interval: 1m
    input_series:
      - {series: 'up{job="actistream-gateway", instance="g"}', values: 1x100}
      - {series: 'actistream_log_loss_timestamp_seconds{topic="actistream.accel"}', values: _x28 1680x70}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamKafkaLostMessages"}', value: 1}]}
      - {<<: *firing, eval_time: 95m}

  - name: one state is too large for its topic
    interval: 1m
    input_series:
      - {series: 'up{job="actistream-gateway", instance="g"}', values: 1x100}
      - {series: 'actistream_oversize_total{topic="signal-state"}', values: _x28 1x70}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamMessageTooLarge"}', value: 1}]}
      - {<<: *firing, eval_time: 95m}

  - name: one of two workers stays down
    interval: 1m
    input_series:
      - *gateway
      - *worker
      - {series: 'up{job="actistream-worker", instance="w2"}', values: 1x20 0x20}
      - {series: 'actistream_lag_records{queue="signal"}', values: 0x60}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamInstanceDown"}', value: 1}]}
    alert_rule_test:
      - eval_time: 30m
        alertname: ActistreamInstanceDown
        exp_alerts:
          - exp_labels: {severity: warning, job: actistream-worker, instance: w2}
            exp_annotations: {summary: w2 does not answer.}

  - name: a worker restarts every minute
    interval: 1m
    input_series:
      - *gateway
      - {series: 'process_start_time_seconds{job="actistream-worker", instance="w"}', values: 5x25 1500+60x10}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamRestarting"}', value: 1}]}

  - name: one process cannot reach the database
    interval: 1m
    input_series:
      - *gateway
      - {series: 'actistream_dependency_up{dependency="database", instance="g"}', values: 1x60}
      - {series: 'actistream_dependency_up{dependency="database", instance="w"}', values: 1x25 0x10}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamDependencyDown"}', value: 1}]}

  - name: the workers are busy and fall behind
    interval: 1m
    input_series:
      - *gateway
      - *worker
      - *batches
      - {series: 'actistream_lag_records{queue="signal"}', values: 0+1000x60}
    promql_expr_test:
      - {<<: *firing, eval_time: 20m}
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamLagHigh"}', value: 1}]}

  - name: the signal stage stops with a few records waiting
    interval: 1m
    input_series:
      - *gateway
      - *worker
      - {series: 'actistream_lag_records{queue="signal"}', values: 0x15 7x30}
      - {series: 'actistream_batch_seconds_count{stage="signal"}', values: 0+10x15 150x30}
    promql_expr_test:
      - {<<: *firing, exp_samples: &stalled [{labels: '{alertname="ActistreamStalled"}', value: 1}]}

  - name: no worker runs the behaviour stage
    interval: 1m
    input_series:
      - *gateway
      - *worker
      - *batches
      - {series: 'actistream_lag_records{queue="behaviour"}', values: 0+10x60}
    promql_expr_test:
      - {<<: *firing, exp_samples: *stalled}

  - name: a recovery does not end
    interval: 1m
    input_series:
      - *gateway
      - {series: 'actistream_recovery_seconds{stage="signal"}', values: 0x24 0+60x10}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamRecoverySlow"}', value: 1}]}

  - name: a stage restarts every minute
    interval: 1m
    input_series:
      - *gateway
      - {series: 'actistream_stage_restarts_total{stage="signal"}', values: 0x24 0+1x10}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamStageRestarting"}', value: 1}]}

  - name: a fifth of the nudges take over a minute
    interval: 1m
    input_series:
      - *gateway
      - {series: 'actistream_alert_latency_seconds_bucket{le="60"}', values: 0+8x60}
      - {series: 'actistream_alert_latency_seconds_bucket{le="600"}', values: 0+10x60}
      - {series: 'actistream_alert_latency_seconds_bucket{le="+Inf"}', values: 0+10x60}
      - {series: actistream_alert_latency_seconds_count, values: 0+10x60}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamNudgesLate"}', value: 1}]}

  - name: a single late nudge says little
    interval: 1m
    input_series:
      - *gateway
      - {series: 'actistream_alert_latency_seconds_bucket{le="60"}', values: 0x60}
      - {series: 'actistream_alert_latency_seconds_bucket{le="600"}', values: 0x5 1x55}
      - {series: 'actistream_alert_latency_seconds_bucket{le="+Inf"}', values: 0x5 1x55}
      - {series: actistream_alert_latency_seconds_count, values: 0x5 1x55}
    promql_expr_test: [*firing]

  - name: the outbox ages
    interval: 1m
    input_series:
      - *gateway
      - {series: actistream_outbox_age_seconds, values: 0x15 0+60x20}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamOutboxStuck"}', value: 1}]}

  - name: one record in twenty is rejected
    interval: 1m
    input_series:
      - *gateway
      - *records
      - &rejected {series: 'actistream_rejected_total{source="accel"}', values: 0+50x60}
    promql_expr_test:
      - {<<: *firing, exp_samples: &many [{labels: '{alertname="ActistreamManyRejected"}', value: 1}]}

  - name: every record is rejected
    interval: 1m
    input_series: [*gateway, *rejected]
    promql_expr_test:
      - {<<: *firing, exp_samples: *many}

  - name: records stop after a day
    interval: 5m
    input_series:
      - {series: 'up{job="actistream-gateway", instance="g"}', values: 1x330}
      - {series: 'actistream_records_total{type="accel"}', values: 0+100x300 30000x30}
    promql_expr_test:
      - {<<: *firing, eval_time: 25h30m}
      - {<<: *firing, eval_time: 26h30m, exp_samples: [{labels: '{alertname="ActistreamNoRecords"}', value: 1}]}

  - name: a sixth of the requests are turned away
    interval: 1m
    input_series:
      - *gateway
      - *answered
      - {series: 'actistream_http_responses_total{status="503"}', values: 0+20x60}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamRequestsFailing"}', value: 1}]}

  - name: a webhook keeps failing
    interval: 1m
    input_series:
      - *gateway
      - {series: actistream_webhooks_failing, values: 0x20 1x20}
    promql_expr_test:
      - {<<: *firing, exp_samples: [{labels: '{alertname="ActistreamWebhookFailing"}', value: 1}]}
