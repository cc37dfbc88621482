# One durable server on SQLite; for several, see kubernetes-replicas.yaml. Push the image to your
# registry, name it below, and then:
#   kubectl create secret generic makespan --from-literal=api-keys=ci:$(openssl rand -hex 16)
#   kubectl apply -f deploy/kubernetes.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: makespan
spec:
  replicas: 1
  # A SQLite file has one server, so the old pod must end before the new one starts.
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: makespan
  template:
    metadata:
      labels:
        app.kubernetes.io/name: makespan
    spec:
      automountServiceAccountToken: false
      # The service's own variables would begin with MAKESPAN_, as settings do.
      enableServiceLinks: false
      # More than the shutdown's delay and deadline together.
      terminationGracePeriodSeconds: 20
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        # Makes the volume writable for that user.
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: makespan
          image: registry.example.com/makespan:0.1.0
          ports:
            - name: http
              containerPort: 8080
          env:
            - name: MAKESPAN_API_KEYS
              valueFrom:
                secretKeyRef:
                  name: makespan
                  key: api-keys
            # Requests still arrive until every node has seen that the pod is ending.
            - name: MAKESPAN_SHUTDOWN_DELAY_SECONDS
              value: "5"
            - name: MAKESPAN_LOG_FORMAT
              value: json
            - name: MAKESPAN_PUBLIC_METRICS
              value: "true"
          # An upgrade migrates the database before the server answers.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 3
          # The server fits its budgets into the memory limit.
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: data
              mountPath: /data
      volumes:
        - name: data
          persistentVolumeClaim:
            claimName: makespan
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: makespan
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
---
apiVersion: v1
kind: Service
metadata:
  name: makespan
spec:
  selector:
    app.kubernetes.io/name: makespan
  ports:
    - name: http
      port: 8080
      targetPort: http
