apiVersion: 1

providers:
  - name: Strikebook
    type: file
    options:
      path: /etc/grafana/dashboards
