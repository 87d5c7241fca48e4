# Runs each job through Slurm. Copy this folder to add your cluster's account and partition.
executor: slurm
jobs: 50
latency-wait: 60
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
