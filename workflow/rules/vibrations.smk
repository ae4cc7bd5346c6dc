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


rule packets:
    """In place of the modes and their linewidths: sums over packets, for all temperatures."""
    input:
        second=stored("second_order"),
        third=stored("third_order"),
    output:
        stored("packets"),
    log:
        log_of("packets"),
    benchmark:
        timing_of("packets")
    conda:
        ENVIRONMENT
    threads: plan.threads("packets")
    resources:
        mem_mb=plan.memory("packets"),
        runtime=plan.runtime("packets"),
    params:
        settings={k: v for k, v in config["linewidths"].items() if k != "method"},
    script:
        "../../scripts/packets.py"


rule conductivity:
    """Allen-Feldman and QHGK conductivity of one sample."""
    input:
        spectrum_inputs,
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
        classical=config["classical"],
    script:
        "../../scripts/conductivity.py"
