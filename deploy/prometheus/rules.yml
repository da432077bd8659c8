groups:
  - name: wayside
    rules:
      - alert: WaysideDown
        expr: up{job="wayside"} == 0
        for: 30s
        labels: {severity: page}
        annotations:
          summary: "A Wayside process does not answer."
      - alert: WaysideGone
        expr: absent(up{job="wayside"} == 1)
        for: 30s
        labels: {severity: page}
        annotations:
          summary: "No Wayside process answers. Alarms are not taken: work by phone."
      - alert: WaysideDatabaseDown
        expr: wayside_database_up == 0
        for: 15s
        labels: {severity: page}
        annotations:
          summary: "The register takes no writes. Stops are ordered, but reports are refused."
      - alert: WaysideEngineDown
        expr: wayside_engine_up == 0
        for: 30s
        labels: {severity: page}
        annotations:
          summary: "Temporal does not answer. Stops are ordered, but no train can be released."
      - alert: WaysideNoWorker
        expr: max(wayside_workers) == 0
        for: 30s
        labels: {severity: page}
        annotations:
          summary: "No worker is working. No reminder or escalation goes out."
      - alert: WaysideMqttDown
        expr: max(wayside_mqtt_down) == 1
        for: 30s
        labels: {severity: page}
        annotations:
          summary: "No alarms come by MQTT. They wait at the broker, or are lost. See the log."
      - alert: WaysideCaseStuck
        expr: max by (trouble) (wayside_troubled_cases) > 0
        for: 30s
        labels: {severity: page}
        annotations:
          summary: "The watchdog found a case in trouble. Run wayside doctor."
      - alert: WaysideWorkflowEnded
        expr: >-
          max by (trouble) (wayside_troubled_cases_last_hour{trouble=~"failed|terminated|missing"}) > 0
        labels: {severity: ticket}
        annotations:
          summary: "A workflow ended too early. Find out why."
      - alert: WaysideWatchdogSilent
        expr: max(wayside_watchdog_up) == 0
        for: 2m
        labels: {severity: ticket}
        annotations:
          summary: "No watchdog is making its rounds."
      - alert: WaysideJobFailing
        expr: max by (name) (wayside_job_failures) > 0
        for: 2m
        labels: {severity: ticket}
        annotations:
          summary: "A background job keeps failing. Run wayside doctor, and see the log."
      - alert: WaysideSignalUnsent
        expr: max(wayside_unsent_oldest_seconds{adapter="gateway"}) > 20
        labels: {severity: page}
        annotations:
          summary: "An order has not reached the signalling gateway."
      - alert: WaysideMessageUnsent
        expr: max by (adapter) (wayside_unsent_oldest_seconds{adapter!="gateway"}) > 300
        labels: {severity: ticket}
        annotations:
          summary: "Messages do not get through, and are being phoned."
      - alert: WaysideRefusedMessage
        expr: max(wayside_refused_messages) > 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "Nobody has looked at a refused detector message. It may be an alarm."
      - alert: WaysideServerErrors
        expr: >-
          sum(increase(wayside_http_requests_total{status="500"}[10m])) > 0
          or count(wayside_http_requests_total{status="500"}
          unless wayside_http_requests_total offset 10m)
        labels: {severity: ticket}
        annotations:
          summary: "Requests end in a fault. See the log."
      - alert: WaysideDiskLow
        expr: wayside_disk_free_bytes < 1e9
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Less than 1 GB is free under the data folder."
