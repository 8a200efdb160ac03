"""One rule for each study, since the name of its stamp holds a hash of what it is made from."""

for study in run.studies:

    rule:
        name:
            f"aggregate_{study.slug}"
        input:
            study.raw,
        output:
            directory(study.summary),
            stamp=run.stamp(f"aggregate_{study.slug}"),
        log:
            f"logs/{run.scale}/{study.slug}/aggregate.log",
        priority: 1
        resources:
            mem_mb=more_each_attempt(2000),
            runtime=more_each_attempt(10),
        shell:
            "job stage {output.stamp} > {log} 2>&1"
