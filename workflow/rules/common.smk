"""Plan the run, and set up what all rules share."""

import sys

if sys.platform == "win32":
    sys.exit("Error: the pipeline needs Linux or macOS. On Windows, run it in WSL.")

from robmix._pipeline.runner.schedule import more_each_attempt, submitted

if workflow.is_main_process:
    from robmix._pipeline.runner.session import Session

    run = Session(config, workflow)
else:
    run = submitted()

shell.prefix(run.shell_prefix())


wildcard_constraints:
    batch=r"\d+-\d+",


onstart:
    run.start()


onsuccess:
    run.finish()


onerror:
    run.fail(log)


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
