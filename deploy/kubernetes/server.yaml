apiVersion: v1
kind: Service
metadata:
  name: infoflow
spec:
  selector: {app.kubernetes.io/name: infoflow-server}
  publishNotReadyAddresses: true  # queries are answered while the server waits for workers
  ports:
    - {name: http, port: 8642, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: infoflow-server
spec:
  replicas: 1  # a graph has one writer
  serviceName: infoflow
  selector:
    matchLabels: {app.kubernetes.io/name: infoflow-server}
  template:
    metadata:
      labels: {app.kubernetes.io/name: infoflow-server}
    spec:
      automountServiceAccountToken: false
      # The Service's link would set INFOFLOW_PORT, which is one of the server's options.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: server
          image: infoflow
          # The server needs a Ray node in its own container. With no CPUs, that node gets no shard.
          command:
            - sh
            - -c
            - >-
              ray start --address=infoflow-head-svc:6379 --num-cpus=0
              --object-store-memory=268435456
              && exec infoflow serve --data /data --host 0.0.0.0 --port 8642
              --shards auto --shard-edges 5000000 --ray-address infoflow-head-svc:6379
          env:
            - name: INFOFLOW_TOKEN
              valueFrom:
                secretKeyRef: {name: infoflow-api, key: token}
            - name: RAY_AUTH_TOKEN
              valueFrom:
                secretKeyRef: {name: infoflow-ray, key: auth_token}
          ports:
            - {name: http, containerPort: 8642}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: shared-memory, mountPath: /dev/shm}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          # Not /readyz: a restart brings no workers.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 12
      volumes:
        - name: shared-memory
          emptyDir: {medium: Memory}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
