# Alerting rules for Prometheus. They assume that its job is named hlo.
groups:
  - name: hlo
    rules:
      - alert: HloFeedSilent
        expr: max by (listener) (hlo_listener_silent) == 1
        annotations:
          summary: "Listener {{ $labels.listener }} has had no message for its silentAfter"
      - alert: HloQueueStuck
        expr: max by (kind, link) (hlo_queue_oldest_seconds) > 900 or max by (kind, link) (hlo_queues_blocked) > 0
        for: 5m
        annotations:
          summary: "A queue ({{ $labels.kind }} {{ $labels.link }}) is not moving; see hlo queue-count"
      - alert: HloFeedFailing
        expr: max by (listener) (hlo_listener_failing) == 1 or max by (link) (hlo_link_failing) == 1
        annotations:
          summary: "The last ten messages of {{ $labels.listener }}{{ $labels.link }} were errors"
      - alert: HloErrorsWaiting
        expr: max(hlo_errors_waiting) > 0
        for: 1h
        annotations:
          summary: "{{ $value }} errors wait for someone; see hlo messages --status error"
      - alert: HloDown
        expr: up{job="hlo"} == 0 or hlo_store_up == 0
        for: 1m
        annotations:
          summary: "The engine on {{ $labels.instance }} is down, or cannot use its store"
