"""Plan the run, and set up what all rules share."""

from robmix._study.run import Run

run = Run.plan(config, workflow.basedir, main=not workflow.remote_exec)

shell.prefix(run.shell_prefix())


wildcard_constraints:
    batch=r"\d+-\d+",


onstart:
    run.start()


def more_each_attempt(first):
    """A resource that doubles whenever a cluster retries the job."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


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
