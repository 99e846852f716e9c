# For the compose stack. Elsewhere, change the target to the venue's HTTP address.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: strikebook
    static_configs:
      - targets: ["http:18000"]
