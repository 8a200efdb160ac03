# Override any key on the command line: snakemake --cores 16 --config scale=paper

# quick: a few replicates of everything. paper: the replicate counts of the papers.
scale: quick

# Every random number derives from this.
seed: 2013

# all, or a list of names in config/studies and of paths to study files.
studies: all
