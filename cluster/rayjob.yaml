# Needs the KubeRay operator, the image from the Dockerfile, a volume claim for the results, and a token:
#   kubectl create secret generic distmoo-token --from-literal=token="$(openssl rand -hex 32)"
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: distmoo
spec:
  entrypoint: distmoo run rudolph --cells 20000 --epsilon 0.15 --cluster auto --out /results/rudolph
  submissionMode: SidecarMode
  shutdownAfterJobFinishes: true
  backoffLimit: 3  # a new attempt resumes from /results
  rayClusterSpec:
    headGroupSpec:
      rayStartParams: {num-cpus: "0"}
      template:
        spec:
          containers:
            - name: head
              image: distmoo
              env: &token
                - {name: RAY_AUTH_MODE, value: token}
                - name: RAY_AUTH_TOKEN
                  valueFrom: {secretKeyRef: {name: distmoo-token, key: token}}
              resources: {limits: {cpu: "2", memory: 8Gi}}
              volumeMounts: [{name: results, mountPath: /results}]
          volumes:
            - name: results
              persistentVolumeClaim: {claimName: distmoo-results}
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: distmoo
                env: *token
                resources: {limits: {cpu: "8", memory: 16Gi}}
