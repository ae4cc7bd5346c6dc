rule modes:
    """Diagonalise the dynamical matrix."""
    input:
        stored("second_order"),
    output:
        stored("modes"),
    log:
        log_of("modes"),
    benchmark:
        timing_of("modes")
    conda:
        ENVIRONMENT
    threads: plan.threads("modes")
    resources:
        mem_mb=plan.memory("modes"),
        runtime=plan.runtime("modes"),
    script:
        "../../scripts/modes.py"


rule linewidths:
    """Golden-rule linewidths, stored for all temperatures."""
    input:
        third=stored("third_order"),
        modes=stored("modes"),
    output:
        stored("linewidths"),
    log:
        log_of("linewidths"),
    benchmark:
        timing_of("linewidths")
    conda:
        ENVIRONMENT
    threads: plan.threads("linewidths")
    resources:
        mem_mb=plan.memory("linewidths"),
        runtime=plan.runtime("linewidths"),
    params:
        settings=config["linewidths"],
    script:
        "../../scripts/linewidths.py"


rule conductivity:
    """Allen-Feldman and QHGK conductivity of one sample."""
    input:
        second=stored("second_order"),
        modes=stored("modes"),
        widths=stored("linewidths"),
    output:
        stored("conductivity"),
    log:
        log_of("conductivity"),
    benchmark:
        timing_of("conductivity")
    conda:
        ENVIRONMENT
    threads: plan.threads("conductivity")
    resources:
        mem_mb=plan.memory("conductivity"),
        runtime=plan.runtime("conductivity"),
    params:
        temperatures=config["temperatures"],
        eta=config["eta"],
    script:
        "../../scripts/conductivity.py"
