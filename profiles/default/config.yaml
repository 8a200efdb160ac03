# Snakemake reads this profile on every run, and it overrides --profile on the keys that both set.

# A raw file's path holds a hash of all that it depends on, so Snakemake's own records must not
# force a rerun.
rerun-triggers: mtime

# Snakemake's lock outlives a killed run. The workflow takes one that ends with its process.
nolock: true
rerun-incomplete: true

show-failed-logs: true

# The default scheduler starts a solver process for every decision.
scheduler: greedy
max-jobs-per-timespan: 1000/1s

# All but source-cache, which would need a home folder that can be written.
shared-fs-usage: [persistence, input-output, software-deployment, sources, storage-local-copies]
