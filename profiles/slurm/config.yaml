# Runs each job through Slurm. Copy this folder to add your cluster's account and partition.
executor: slurm
jobs: 50
latency-wait: 60
# Most jobs take seconds, so look sooner than the usual 40.
slurm-init-seconds-before-status-checks: 10
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
