# One node with two replicas. Each keeps a mirror of a contributor's node on its own volume, so
# the libraries stay searchable when that node goes away. Copy this file for each contributor.
#
#   massfed node certificate keys
#   kubectl create secret generic lab-keys --from-file=keys
#   kubectl create secret generic lab-origin --from-file=origin.crt --from-file=origin.token
apiVersion: v1
kind: Service
metadata:
  name: lab
spec:
  # Headless: the name yields every ready replica, and the gateway balances over them.
  clusterIP: None
  selector: {app: massfed-node, node: lab}
  ports:
    - {name: grpc, port: 50051}
    - {name: metrics, port: 9090}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: lab
spec:
  serviceName: lab
  replicas: 2
  # Leaves gateways time to look the name up again before the next replica restarts.
  minReadySeconds: 40
  selector:
    matchLabels: {app: massfed-node, node: lab}
  template:
    metadata:
      labels: {app: massfed-node, node: lab}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: massfed-node, node: lab}
      initContainers:
        # A replica must not serve before its first copy is whole. Later it needs no origin.
        - name: first-copy
          image: massfed:local
          command: [sh, -c]
          args:
            - >-
              test -e /data/copied || { massfed node mirror /data/store.db "$ORIGIN"
              --trust /origin/origin.crt --token-file /origin/origin.token && touch /data/copied; }
          env: &origin
            - {name: ORIGIN, value: "node.example.org:50051"}
          securityContext: &locked
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts: &mirror-mounts
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            - {name: origin, mountPath: /origin, readOnly: true}
      containers:
        - name: node
          image: massfed:local
          args:
            - node
            - serve
            - /data/store.db
            - --host=0.0.0.0
            - --certificate=/keys/node.crt
            - --key=/keys/node.key
            - --token-file=/keys/node.token
            - --metrics=0.0.0.0:9090
            - --log-format=json
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9090}
          # Kubernetes' gRPC probe cannot speak TLS. The port opens once searches can be answered.
          startupProbe:
            tcpSocket: {port: grpc}
            periodSeconds: 2
            failureThreshold: 300
          readinessProbe:
            tcpSocket: {port: grpc}
          livenessProbe:
            httpGet: {path: /metrics, port: metrics}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
          securityContext: *locked
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            - {name: keys, mountPath: /keys, readOnly: true}
        - name: mirror
          image: massfed:local
          args:
            - node
            - mirror
            - /data/store.db
            - $(ORIGIN)
            - --every=300
            - --trust=/origin/origin.crt
            - --token-file=/origin/origin.token
          env: *origin
          resources:
            requests: {cpu: 50m, memory: 256Mi}
          securityContext: *locked
          volumeMounts: *mirror-mounts
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: keys, secret: {secretName: lab-keys}}
        - {name: origin, secret: {secretName: lab-origin}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lab
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: massfed-node, node: lab}
