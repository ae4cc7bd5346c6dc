# snakemake --profile workflow/profiles/slurm --configfile config/paper.yaml
# The rules work out their own cores, memory and time.

default-resources:
  # Set these two, here and nowhere else. Left out, they are your cluster's defaults.
  # slurm_account: my_account
  # slurm_partition: my_partition
  disk_mb: 0

executor: slurm
jobs: 200
# Each retry asks for more memory and time, and goes on from the last checkpoint.
retries: 3
keep-going: true
rerun-incomplete: true
latency-wait: 60
