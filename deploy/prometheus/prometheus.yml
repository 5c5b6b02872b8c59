global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - assayd.rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  # The rule AssaydDown looks for this job name.
  - job_name: assayd
    static_configs:
      # One target for each instrument PC.
      - targets: ["127.0.0.1:9750"]
    # If the daemon has http.token_file:
    # authorization:
    #   credentials_file: /etc/prometheus/assayd-token
