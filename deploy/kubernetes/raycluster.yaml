# Needs KubeRay 1.6 or later. The probes replace the operator's, which ask Ray's dashboard.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: infoflow
spec:
  rayVersion: 2.61.0
  authOptions:
    mode: token
    secretName: infoflow-ray
  # Each shard asks for a CPU, and so for a worker.
  enableInTreeAutoscaling: true
  autoscalerOptions:
    idleTimeoutSeconds: 300
    securityContext:
      allowPrivilegeEscalation: false
      capabilities: {drop: [ALL]}
  headGroupSpec:
    rayStartParams:
      include-dashboard: "false"
      num-cpus: "0"  # no shard runs here
      object-store-memory: "268435456"
      port: "6379"
    template:
      spec:
        automountServiceAccountToken: true  # the autoscaler in this pod edits the RayCluster
        securityContext:
          runAsNonRoot: true
          seccompProfile: {type: RuntimeDefault}
        containers:
          - name: head
            image: infoflow
            ports:
              - {name: gcs-server, containerPort: 6379}
            resources:
              requests: {cpu: 500m, memory: 2Gi}
              limits: {memory: 2Gi}
            securityContext:
              allowPrivilegeEscalation: false
              capabilities: {drop: [ALL]}
            readinessProbe:
              tcpSocket: {port: 6379}
              periodSeconds: 5
            livenessProbe:
              tcpSocket: {port: 6379}
              periodSeconds: 10
              failureThreshold: 12
  workerGroupSpecs:
    - groupName: shards
      replicas: 1
      minReplicas: 1
      maxReplicas: 16
      rayStartParams:
        node-manager-port: "6380"
        num-cpus: "1"
        object-store-memory: "268435456"
      template:
        spec:
          automountServiceAccountToken: false
          securityContext:
            runAsNonRoot: true
            seccompProfile: {type: RuntimeDefault}
          topologySpreadConstraints:
            - maxSkew: 1
              topologyKey: kubernetes.io/hostname
              whenUnsatisfiable: ScheduleAnyway
              labelSelector:
                matchLabels: {ray.io/cluster: infoflow, ray.io/group: shards}
          containers:
            - name: worker
              image: infoflow
              resources:
                requests: {cpu: "1", memory: 4Gi}
                limits: {memory: 4Gi}
              securityContext:
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
              readinessProbe:
                tcpSocket: {port: 6380}
                periodSeconds: 5
              livenessProbe:
                tcpSocket: {port: 6380}
                periodSeconds: 10
                failureThreshold: 12
