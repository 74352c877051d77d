# ray up cluster/launcher.yaml, then ray dashboard cluster/launcher.yaml, then
# distmoo submit PROBLEM ... --ray http://127.0.0.1:8265
# The launcher stops every Ray on these machines, so give it machines that run nothing else.
# Before another ray up, end the cluster with ray down.
cluster_name: distmoo
provider:
  type: local
  head_ip: head.example.org
  worker_ips: [worker-1.example.org, worker-2.example.org]
auth_mode: token  # ray up gives the nodes this machine's token, which distmoo submit then uses
auth:
  ssh_user: runner
min_workers: 2
max_workers: 2
file_mounts:
  ~/distmoo: .  # run from the top of the clone
rsync_exclude: [.git, .venv]
setup_commands:
  - pip install ~/distmoo
head_start_ray_commands:
  - ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray start --address=$RAY_HEAD_IP:6379
