"""Figures and documents, which are made from a study's summary alone."""

for study in run.studies:

    rule:
        name:
            f"draw_{study.slug}"
        input:
            study.summary,
            run.stamp(f"aggregate_{study.slug}"),
        output:
            report(
                directory(study.report / "figures"),
                patterns=["{figure}.png"],
                caption="../report/figure.rst",
                category=study.slug,
                labels={"figure": "{figure}"},
            ),
            stamp=run.stamp(f"draw_{study.slug}"),
        log:
            f"logs/{run.scale}/{study.slug}/draw.log",
        priority: 1
        resources:
            mem_mb=more_each_attempt(1500),
            runtime=more_each_attempt(10),
        params:
            captions=study.captions,
        shell:
            "job stage {output.stamp} > {log} 2>&1"

    rule:
        name:
            f"render_{study.slug}"
        input:
            study.summary,
            run.stamp(f"draw_{study.slug}"),
        output:
            study.rendered,
            stamp=run.stamp(f"render_{study.slug}"),
        log:
            f"logs/{run.scale}/{study.slug}/render.log",
        localrule: True
        shell:
            "job stage {output.stamp} > {log} 2>&1"


rule render_index:
    input:
        [study.summary for study in run.studies],
        [run.stamp(f"render_{study.slug}") for study in run.studies],
    output:
        multiext(f"reports/{run.scale}/index", ".md", ".tex", ".html"),
        stamp=run.stamp("render_index"),
    log:
        f"logs/{run.scale}/index.log",
    localrule: True
    shell:
        "job stage {output.stamp} > {log} 2>&1"


rule retry:
    """Fit the failed replicates again, and bring the reports up to date."""
    input:
        run.raw_files(),
        run.report_files(),


rule reports:
    """Rebuild every report from the raw outputs, and fit nothing."""
    localrule: True
    log:
        f"logs/{run.scale}/reports.log",
    params:
        scale=run.scale,
    shell:
        "job reports {params.scale} > {log} 2>&1"
