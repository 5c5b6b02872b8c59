# assayd with Prometheus, Alertmanager and Grafana, on a Linux host.
# All share the host's network and listen on its loopback, so the configs are those of a plain installation.
name: assayd

x-service: &service
  network_mode: host
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  assayd:
    <<: *service
    build:
      context: ../..
      dockerfile: deploy/container/Dockerfile
    init: true
    read_only: true
    tmpfs: [/tmp]
    stop_grace_period: 30s
    volumes:
      # The folder and not the file: an editor replaces the file, and a mounted one would stay as it was.
      - ${ASSAYD_CONFIG_DIR:-/etc/assayd}:/etc/assayd:ro
      # rslave lets a share that is mounted below it, or mounted again, show in the container.
      - ${ASSAYD_EXPORTS_DIR:-/mnt}:/mnt:ro,rslave
      - state:/var/lib/assayd
    # devices: ["/dev/assayd/diode-array:/dev/assayd/diode-array"]

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=400d
      - --web.listen-address=127.0.0.1:9090
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.listen-address=127.0.0.1:9093
      - --cluster.listen-address=
    volumes:
      - ../prometheus:/etc/alertmanager:ro
      - alertmanager:/alertmanager

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for the admin of Grafana}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  state:
  prometheus:
  alertmanager:
  grafana:
