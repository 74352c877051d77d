# Needs KubeRay 1.6 or later, a volume claim for the results, and the Dockerfile's image where the nodes can pull it.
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
    rayVersion: "2.61.0"  # that of the image; KubeRay refuses authOptions without it
    # KubeRay makes a token, and gives it to the nodes and the submitter. For one of your own, add secretName: NAME after
    #   kubectl create secret generic NAME --from-literal=auth_token="$(openssl rand -hex 32)"
    authOptions: {mode: token}
    headGroupSpec:
      rayStartParams: {num-cpus: "0"}
      template:
        spec:
          securityContext: {fsGroup: 1000}  # lets the image's user write to the volume
          containers:
            - name: head
              image: distmoo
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
                resources: {limits: {cpu: "8", memory: 16Gi}}
