# Kafka and PostgreSQL are yours to supply. Set the image and the settings here, and then:
#   kubectl create secret generic actistream --from-env-file=FILE   (ACTISTREAM_DATABASE and any passwords)
#   kubectl apply --kustomize deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - gateway.yaml
  - worker.yaml
images:
  - name: actistream
    newName: registry.example.org/actistream
    newTag: 0.4.0
# A changed setting gives the map a new name, which restarts the pods.
configMapGenerator:
  - name: actistream
    literals:
      - ACTISTREAM_KAFKA=kafka:9092
      - ACTISTREAM_REPLICATION_FACTOR=3
      - ACTISTREAM_PUBLIC_URL=https://actistream.example.org
