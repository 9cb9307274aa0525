apiVersion: 1
providers:
  - name: lhgstore
    type: file
    options:
      path: /etc/grafana/dashboards
