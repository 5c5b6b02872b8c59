route:
  receiver: day-staff
  group_by: [alertname, instance, channel]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 12h
  routes:
    - matchers: [severity="critical"]
      receiver: control-room
      group_wait: 10s
      repeat_interval: 1h

# Send the cause, and not its consequences as well.
inhibit_rules:
  - source_matchers: [alertname="AssaydStorageFailing"]
    target_matchers: [alertname=~"AssaydStale|AssaydBacklog|AssaydChannelFailed"]
    equal: [instance]
  - source_matchers: [alertname="AssaydSourceDown"]
    target_matchers: [alertname="AssaydStale"]
    equal: [instance, channel]
  - source_matchers: [alertname=~"AssaydSourceDown|AssaydStale|AssaydCheckFailed"]
    target_matchers: [alertname="AssaydChannelFailed"]
    equal: [instance, channel]
  - source_matchers: [alertname="AssaydCheckFailed"]
    target_matchers: [alertname="AssaydCheckDrifting"]
    equal: [instance, channel, standard]
  - source_matchers: [alertname="AssaydOutlierRate"]
    target_matchers: [alertname="AssaydValuesSuspect"]
    equal: [instance, channel]

# Put the plant's own webhooks here, or email_configs and the like.
receivers:
  - name: control-room
    webhook_configs:
      - url: http://127.0.0.1:5001/control-room
  - name: day-staff
    webhook_configs:
      - url: http://127.0.0.1:5001/day-staff
