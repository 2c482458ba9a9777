apiVersion: apps/v1
kind: Deployment
metadata:
  name: actistream-gateway
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: actistream-gateway}
  template:
    metadata:
      labels: {app.kubernetes.io/name: actistream-gateway}
    spec:
      automountServiceAccountToken: false
      # A Service would otherwise set variables such as ACTISTREAM_PORT, which are read as settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: gateway
          image: actistream
          args: [serve, --host, 0.0.0.0, --port, "8000"]
          envFrom:
            - configMapRef: {name: actistream}
            - secretRef: {name: actistream}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 60
          # An outage of the database fails /readyz alone, and one of Kafka neither: reads go on.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: compiled, mountPath: /var/cache/actistream}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: compiled, emptyDir: {}}
        - {name: scratch, emptyDir: {}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: actistream-gateway
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: actistream-gateway}
---
# Plain HTTP: put an Ingress with TLS in front.
apiVersion: v1
kind: Service
metadata:
  name: actistream-gateway
spec:
  selector: {app.kubernetes.io/name: actistream-gateway}
  ports:
    - {name: http, port: 8000, targetPort: http}
---
# For Prometheus: the name gives the address of every pod, ready or not.
apiVersion: v1
kind: Service
metadata:
  name: actistream-gateway-pods
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: actistream-gateway}
  ports:
    - {name: http, port: 8000, targetPort: http}
