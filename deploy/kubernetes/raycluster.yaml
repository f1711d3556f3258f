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
  headGroupSpec:
    rayStartParams:
      include-dashboard: "false"
      num-cpus: "0"  # no shard runs here
      object-store-memory: "268435456"
      port: "6379"
    template:
      spec:
        automountServiceAccountToken: false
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
      replicas: 2
      minReplicas: 2
      maxReplicas: 2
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
