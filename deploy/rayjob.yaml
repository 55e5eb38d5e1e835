# Runs the study that the image holds at /study on a Ray cluster of its own. Set both `image` lines.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: simselect-runs
spec:
  accessModes: [ReadWriteOnce]  # Only the head mounts it.
  resources:
    requests:
      storage: 5Gi
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: simselect
spec:
  # The same command starts the run and continues it. Give each study its own folder.
  entrypoint: simselect run /study/study.toml --run-dir /runs/study
  backoffLimit: 3  # Each retry gets a new cluster and the same volume.
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"  # as in the image; KubeRay refuses a token without it
    enableInTreeAutoscaling: true  # simselect asks for as many workers as the run can use, and gives them back.
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # Keeps models away from the process that holds the run.
        disable-usage-stats: "true"
      template:
        spec:
          securityContext:
            fsGroup: 1000  # Lets the image's user write to the volume.
          containers:
            - name: ray
              image: my-study:1
              resources:
                limits: {cpu: "2", memory: 4Gi}
              volumeMounts:
                - {name: runs, mountPath: /runs}
          volumes:
            - name: runs
              persistentVolumeClaim: {claimName: simselect-runs}
    workerGroupSpecs:
      - groupName: workers
        replicas: 0  # KubeRay submits the job only once this many pods run.
        minReplicas: 0
        maxReplicas: 50  # The most that a run may take.
        template:
          spec:
            containers:
              - name: ray
                image: my-study:1
                resources:
                  limits: {cpu: "4", memory: 4Gi}  # One simselect worker runs on each CPU.
