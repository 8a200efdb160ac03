"""Plan the run, and set up what all rules share."""

from robmix._pipeline.plan.run import Run, more_each_attempt

run = Run.plan(config, workflow.basedir, main=not workflow.remote_exec)

shell.prefix(run.shell_prefix())


wildcard_constraints:
    batch=r"\d+-\d+",


onstart:
    run.start()


onsuccess:
    run.finish()


rule prune:
    """Remove the outputs that no study refers to, at either scale."""
    localrule: True
    log:
        "logs/prune.log",
    params:
        folder=lambda wildcards: str(workflow.basedir),
        config=lambda wildcards: run.config_json(),
    shell:
        "job prune {params.folder:q} {params.config:q} 2>&1 | tee {log}"
