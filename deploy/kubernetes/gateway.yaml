# Three gateways. Searches and sign-ins work on any of them. A job lives on the volume of the
# gateway that took it, so whatever concerns jobs goes to the first gateway alone.
apiVersion: v1
kind: ConfigMap
metadata:
  name: massfed-registry
data:
  # An edit reaches running gateways without a restart.
  registry.toml: |
    version = 1

    [nodes.lab]
    address = "lab:50051"
    libraries = ["Example_Lab"]
    trust = "/keys/lab.crt"
    token_file = "/keys/lab.token"
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: massfed-gateway
spec:
  serviceName: massfed-gateway
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: massfed-gateway}
  template:
    metadata:
      labels: {app: massfed-gateway}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: gateway
          image: massfed:local
          args:
            - gateway
            - serve
            - /etc/massfed/registry.toml
            - --host=0.0.0.0
            # The ingress ends TLS. Narrow the network to its pods.
            - --plaintext
            - --trusted-proxy=10.0.0.0/8
            - --data-dir=/data/jobs
            - --log-format=json
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          lifecycle:
            # The ingress learns of a stop a moment after the pod does.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            - {name: registry, mountPath: /etc/massfed, readOnly: true}
            - {name: keys, mountPath: /keys, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: registry, configMap: {name: massfed-registry}}
        - name: keys
          projected:
            sources:
              - secret:
                  name: lab-keys
                  items:
                    - {key: node.crt, path: lab.crt}
                    - {key: node.token, path: lab.token}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 25Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: massfed-gateway
spec:
  selector: {app: massfed-gateway}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: v1
kind: Service
metadata:
  name: massfed-jobs
spec:
  selector: {statefulset.kubernetes.io/pod-name: massfed-gateway-0}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: massfed
spec:
  tls:
    - {hosts: [massfed.example.org], secretName: massfed-tls}
  rules:
    - host: massfed.example.org
      http:
        paths:
          - path: /api/v1/jobs
            pathType: Prefix
            backend: &jobs
              service: {name: massfed-jobs, port: {name: http}}
          - path: /jobs
            pathType: Prefix
            backend: *jobs
          - path: /
            pathType: Prefix
            backend:
              service: {name: massfed-gateway, port: {name: http}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: massfed-gateway
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: massfed-gateway}
