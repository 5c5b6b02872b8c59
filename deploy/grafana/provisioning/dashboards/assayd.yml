apiVersion: 1
providers:
  - name: assayd
    type: file
    options:
      path: /etc/grafana/dashboards
