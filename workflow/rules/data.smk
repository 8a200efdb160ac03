"""Data files are kept, so that every method, also one added later, sees the same samples."""


rule generate_data:
    output:
        "results/data/{experiment}/{batch}.parquet",
    log:
        "logs/data/{experiment}/{batch}.log",
    resources:
        mem_mb=more_each_attempt(1500),
        runtime=more_each_attempt(5),
    shell:
        "job generate {output} > {log} 2>&1"
