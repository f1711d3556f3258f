global: {scrape_interval: 15s, evaluation_interval: 15s}
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: infoflow
    authorization: {credentials_file: /run/secrets/token}
    static_configs:
      - targets: ["primary:8642", "standby:8642"]
