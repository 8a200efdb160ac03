"""A fit's folder is named by a hash of its settings and source, so its sound fits are final."""


rule compile_kernels:
    output:
        temp(touch("results/compiled/{model}")),
    log:
        "logs/compile/{model}.log",
    priority: 2
    resources:
        mem_mb=more_each_attempt(1500),
        runtime=more_each_attempt(10),
    shell:
        "job compile {wildcards.model} > {log} 2>&1"


rule fit_batch:
    input:
        data=lambda wildcards: [ancient(path) for path in run.data_for(wildcards)],
        triggers=run.triggers_for,
    output:
        "results/fits/{method}/{batch}.parquet",
    log:
        "logs/fits/{method}/{batch}.log",
    resources:
        mem_mb=more_each_attempt(1500),
        runtime=more_each_attempt(10),
    shell:
        "job fit {output} {input.data} > {log} 2>&1"


rule fits:
    """Stop at the raw outputs."""
    input:
        run.raw_files(),
