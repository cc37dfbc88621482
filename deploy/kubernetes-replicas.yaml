# Three replicas on your PostgreSQL, behind two proxies that route by the id in the path. Push the
# image to your registry, name it below, and then:
#   kubectl create secret generic makespan --from-literal=api-keys=ci:$(openssl rand -hex 16) \
#     --from-literal=store='postgres://makespan:PASSWORD@db.example.com/makespan?sslmode=verify-full'
#   kubectl create configmap makespan-proxy --from-file=deploy/haproxy.cfg
#   kubectl apply -f deploy/kubernetes-replicas.yaml
apiVersion: apps/v1
# Only for the pods' fixed names, which the proxies share.
kind: StatefulSet
metadata:
  name: makespan
spec:
  replicas: 3
  serviceName: makespan-replicas
  podManagementPolicy: Parallel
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
                secretKeyRef: { name: makespan, key: api-keys }
            - name: MAKESPAN_STORE
              valueFrom:
                secretKeyRef: { name: makespan, key: store }
            # Long enough for the proxies' health checks to notice.
            - name: MAKESPAN_SHUTDOWN_DELAY_SECONDS
              value: "5"
            - name: MAKESPAN_LOG_FORMAT
              value: json
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 3
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
---
apiVersion: v1
kind: Service
metadata:
  name: makespan-replicas
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: makespan
  ports:
    - name: http
      port: 8080
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: makespan-proxy
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: makespan-proxy
  template:
    metadata:
      labels:
        app.kubernetes.io/name: makespan-proxy
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 99
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: proxy
          image: docker.io/library/haproxy:3.2
          ports:
            - name: http
              containerPort: 8080
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: { fieldPath: metadata.namespace }
            - name: BIND
              value: ":8080"
            - name: REPLICA_1
              value: makespan-0.makespan-replicas.$(NAMESPACE).svc.cluster.local:8080
            - name: REPLICA_2
              value: makespan-1.makespan-replicas.$(NAMESPACE).svc.cluster.local:8080
            - name: REPLICA_3
              value: makespan-2.makespan-replicas.$(NAMESPACE).svc.cluster.local:8080
          readinessProbe:
            tcpSocket: { port: http }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: config
              mountPath: /usr/local/etc/haproxy
      volumes:
        - name: config
          configMap:
            name: makespan-proxy
---
apiVersion: v1
kind: Service
metadata:
  name: makespan
spec:
  selector:
    app.kubernetes.io/name: makespan-proxy
  ports:
    - name: http
      port: 8080
      targetPort: http
