# One graph on four members, in place of statefulset.yaml. See docs/cluster.md.
#   bash config/docker/create-certificates.sh tls member
#   kubectl create secret generic lhgstore-tls --from-file=tls/authority.pem --from-file=tls/member.pem --from-file=tls/member.key
#   kubectl create secret generic lhgstore --from-literal=token=... --from-literal=redis-password=...
#   kubectl apply -f config/kubernetes/cluster.yaml
apiVersion: v1
kind: Service
metadata:
  name: lhgstore
spec:
  selector: { app: lhgstore }
  ports: [{ name: http, port: 8080 }]
---
# Every member mounts it, so it needs a storage class such as NFS or CephFS.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: lhgstore-checkpoints
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: { storage: 40Gi }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: lhgstore
spec:
  replicas: 4
  # A new member is ready only once it holds its share, so an update never leaves the graph short of memory.
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app: lhgstore }
  template:
    metadata:
      labels: { app: lhgstore }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "8080" }
    spec:
      terminationGracePeriodSeconds: 60
      # The user of the .NET images, so that it may write to the volume.
      securityContext: { runAsNonRoot: true, runAsUser: 1654, fsGroup: 1654 }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: lhgstore }
      containers:
        - name: member
          # Build it from the Dockerfile and push it to your own registry.
          image: lhgstore:0.1.0
          ports: [{ name: http, containerPort: 8080 }, { name: cluster, containerPort: 11111 }]
          env:
            - name: POD_IP
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
            - name: REDIS_PASSWORD
              valueFrom: { secretKeyRef: { name: lhgstore, key: redis-password } }
            - { name: LHGSTORE_Kafka__BootstrapServers, value: "kafka:9092" }
            - { name: LHGSTORE_Store__Scope, value: cluster }
            - { name: LHGSTORE_Store__IdDirectory, value: /var/cache/lhgstore }
            - { name: LHGSTORE_Cluster__Listen, value: "$(POD_IP):11111" }
            - { name: LHGSTORE_Cluster__Redis, value: "lhgstore-redis:6379,password=$(REDIS_PASSWORD)" }
            - { name: LHGSTORE_Cluster__Members, value: "4" }
            - { name: LHGSTORE_Cluster__Tls__Certificate, value: /etc/lhgstore/member.pem }
            - { name: LHGSTORE_Cluster__Tls__Key, value: /etc/lhgstore/member.key }
            - { name: LHGSTORE_Cluster__Tls__Authority, value: /etc/lhgstore/authority.pem }
            - name: LHGSTORE_Kafka__MemberName
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - name: LHGSTORE_Http__Token
              valueFrom: { secretKeyRef: { name: lhgstore, key: token } }
          resources:
            requests: { cpu: "2", memory: 4Gi }
            limits: { cpu: "2", memory: 4Gi }
          livenessProbe:
            httpGet: { path: /health/live, port: http }
          readinessProbe:
            httpGet: { path: /health/ready, port: http }
          volumeMounts:
            - { name: checkpoints, mountPath: /var/lib/lhgstore }
            - { name: ids, mountPath: /var/cache/lhgstore }
            - { name: tls, mountPath: /etc/lhgstore, readOnly: true }
      volumes:
        - name: checkpoints
          persistentVolumeClaim: { claimName: lhgstore-checkpoints }
        # Ids are filed only on a local disk.
        - name: ids
          emptyDir: {}
        - name: tls
          secret: { secretName: lhgstore-tls }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lhgstore
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: lhgstore }
---
apiVersion: v1
kind: Service
metadata:
  name: lhgstore-redis
spec:
  selector: { app: lhgstore-redis }
  ports: [{ port: 6379 }]
---
# The volume matters: a Redis that restarts empty makes every member load its parts again.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: lhgstore-redis
spec:
  serviceName: lhgstore-redis
  selector:
    matchLabels: { app: lhgstore-redis }
  template:
    metadata:
      labels: { app: lhgstore-redis }
    spec:
      containers:
        - name: redis
          image: redis:7.4
          args: [--appendonly, "yes", --appendfsync, always, --requirepass, $(REDIS_PASSWORD)]
          env:
            - name: REDIS_PASSWORD
              valueFrom: { secretKeyRef: { name: lhgstore, key: redis-password } }
          volumeMounts: [{ name: table, mountPath: /data }]
  volumeClaimTemplates:
    - metadata: { name: table }
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 1Gi }
