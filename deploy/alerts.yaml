# Alert rules for Prometheus. They expect one job for each graph, with a name that starts with infoflow.
groups:
  - name: infoflow
    rules:
      - alert: InfoflowDown
        expr: up{job=~"infoflow.*"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: InfoflowNotReady
        expr: infoflow_ready == 0 and infoflow_primary == 1
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} takes no updates; its log says why."}
      - alert: InfoflowNotOnePrimary
        expr: sum by (job) (infoflow_primary) != 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.job }} has {{ $value }} primaries."}
      - alert: InfoflowLittleRoom
        expr: infoflow_room_weight / (infoflow_room_weight + infoflow_total_weight) < 0.2
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} will soon refuse more weight."}
      # Leave this one out for a server that is meant to run alone.
      - alert: InfoflowNoStandby
        expr: infoflow_standbys == 0 and infoflow_primary == 1
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No standby follows {{ $labels.instance }}."}
      - alert: InfoflowStandbyBehind
        expr: infoflow_standby_lag_seconds > 30 or infoflow_standby_lag_versions > 10000
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "The standby lags, as {{ $labels.instance }} sees it."}
      - alert: InfoflowKafkaNotReading
        expr: infoflow_kafka_reading == 0 and infoflow_primary == 1
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not read its topic; see /v1/status."}
      - alert: InfoflowKafkaBehind
        expr: sum without (partition) (infoflow_kafka_lag) > 100000
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is {{ $value }} records behind."}
      - alert: InfoflowKafkaSkipping
        expr: increase(infoflow_kafka_skipped_total[10m]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has skipped bad records."}
