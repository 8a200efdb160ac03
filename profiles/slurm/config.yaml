# snakemake --profile profiles/slurm. The rules state their own memory and time.
executor: slurm
jobs: 256

# Each retry doubles the job's memory and time.
retries: 2
latency-wait: 30

# Slurm starts a job in seconds, which is about as long as a batch takes. So several batches share
# a submission, and with `cores: 1` they run one after another.
cores: 1
groups:
  generate_data: data
  fit_batch: fits
group-components:
  data: 5
  fits: 2

# squeue also answers on clusters that keep no accounts.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10

# Your cluster may need these.
# default-resources:
#   slurm_account: my-project
#   slurm_partition: short
