# promtool test rules rules_test.yml
rule_files: [rules.yml]

tests:
  - name: all is well for ten minutes, and then everything fails
    interval: 1m
    input_series:
      - series: 'up{job="wayside"}'
        values: 1x10 0x10
      - series: 'wayside_database_up'
        values: 1x10 0x10
      - series: 'wayside_engine_up'
        values: 1x10 0x10
      - series: 'wayside_workers'
        values: 2x10 0x10
      - series: 'wayside_mqtt_down'
        values: 0x10 1x10
      - series: 'wayside_troubled_cases{trouble="stuck"}'
        values: 0x10 1x10
      - series: 'wayside_troubled_cases_last_hour{trouble="terminated"}'
        values: 0x10 1x10
      - series: 'wayside_watchdog_up'
        values: 1x10 0x10
      - series: 'wayside_unsent_oldest_seconds{adapter="gateway"}'
        values: 1x10 21x10
      - series: 'wayside_unsent_oldest_seconds{adapter="e-mail"}'
        values: 60x10 301x10
      - series: 'wayside_refused_messages'
        values: 0x10 1x10
      - series: 'wayside_job_failures{name="watchdog"}'
        values: 0x10 3x10
      - series: 'wayside_disk_free_bytes'
        values: 5000000000x10 1000x10
      - series: 'wayside_http_requests_total{status="500"}'
        values: _x11 1x10
    promql_expr_test:
      - expr: ALERTS
        eval_time: 10m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 18m
        exp_samples:
          - {labels: '{alertname="WaysideDown"}', value: 1}
          - {labels: '{alertname="WaysideGone"}', value: 1}
          - {labels: '{alertname="WaysideDatabaseDown"}', value: 1}
          - {labels: '{alertname="WaysideEngineDown"}', value: 1}
          - {labels: '{alertname="WaysideNoWorker"}', value: 1}
          - {labels: '{alertname="WaysideMqttDown"}', value: 1}
          - {labels: '{alertname="WaysideCaseStuck"}', value: 1}
          - {labels: '{alertname="WaysideWorkflowEnded"}', value: 1}
          - {labels: '{alertname="WaysideWatchdogSilent"}', value: 1}
          - {labels: '{alertname="WaysideJobFailing"}', value: 1}
          - {labels: '{alertname="WaysideSignalUnsent"}', value: 1}
          - {labels: '{alertname="WaysideMessageUnsent"}', value: 1}
          - {labels: '{alertname="WaysideRefusedMessage"}', value: 1}
          - {labels: '{alertname="WaysideServerErrors"}', value: 1}
          - {labels: '{alertname="WaysideDiskLow"}', value: 1}
