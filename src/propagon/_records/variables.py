"""The unit and meaning of every stored variable."""

import xarray as xr

from propagon._records.force_variables import FORCE_VARIABLES
from propagon._records.glass_variables import GLASS_VARIABLES

_KAPPA, _RATE = "W/(m K)", "rad/ps"

_VARIABLES = {
    # labels
    "material": ("1", "name of the material in the config"),
    "label": ("1", "name of the material in figures"),
    "size": ("1", "number of atoms"),
    "seed": ("1", "random seed of the quench, or number of a supplied glass"),
    "seeds": ("1", "number of samples"),
    "branch": ("1", "polarisation: longitudinal or transverse"),
    "element": ("1", "chemical element"),
    "pair": ("1", "pair of elements"),
    "mode": ("1", "index of the vibration, ascending, without the translations"),
    "shell": ("1", "index of the shell of wavevectors"),
    "temperature": ("K", "temperature"),
    "eta": (_RATE, "Allen-Feldman broadening (half width)"),
    "thickness": ("nm", "film thickness"),
    "r": ("Å", "distance"),
    "wavenumber": ("1/Å", "length of the wavevector"),
    "q": ("1/Å", "length of the shell's wavevectors"),
    "frequency": (_RATE, "angular frequency"),
    **GLASS_VARIABLES,
    **FORCE_VARIABLES,
    # modes and conductivity
    "omega": (_RATE, "angular frequency of the mode"),
    "eigenvector": ("1", "unit eigenvector of the dynamical matrix"),
    "grid_temperature": ("K", "temperature at which the widths are tabulated"),
    "gamma_table": (_RATE, "anharmonic half width in each draw"),
    "gamma": (_RATE, "anharmonic half width"),
    "gamma_exact": ("1", "flag: the width is exact, not stochastic"),
    "sound_weight": ("1", "overlap with a low shell's waves, for the modes that feed A_b"),
    "sound_omega": (_RATE, "overlap-weighted frequency of a low shell"),
    "sound_gamma": (_RATE, "overlap-weighted anharmonic half width of a low shell (Eq. 6)"),
    "level_spacing": (_RATE, "mean spacing of the frequencies"),
    "kappa_af": (_KAPPA, "Allen-Feldman conductivity (Eq. 2)"),
    "kappa_af_spacing": (_KAPPA, "Allen-Feldman conductivity at eta = level spacing"),
    "kappa_qhgk": (_KAPPA, "quasi-harmonic Green-Kubo conductivity (Eq. 3)"),
    "omega_p": (_RATE, "upper limit of the propagons"),
    "omega_p_source": ("1", "where omega_p comes from"),
    # sound
    "wavevector": ("1/Å", "wavevector of each direction"),
    "lanczos_a": ("(rad/ps)²", "Lanczos coefficients a_n (Eq. 17)"),
    "lanczos_b": ("(rad/ps)²", "Lanczos coefficients b_n; b_0 is the norm of the lane's start"),
    "chain_shell": ("1", "shell of the set of chains"),
    "chain_branch": ("1", "branch of the set of chains"),
    "steps": ("1", "Lanczos steps run"),
    "steps_needed": ("1", "Lanczos steps after which the damping stayed within 2%"),
    "converged": ("1", "flag: the damping stopped moving with the number of steps"),
    "overlap": ("1", "squared overlap of the mode with the plane wave"),
    "vdsf": ("ps", "harmonic VDSF by Haydock's recursion, broadened (Eq. 16)"),
    "vdsf_modes": ("ps", "harmonic VDSF from the modes, broadened (Eq. 5)"),
    "vdsf_anharmonic": ("ps", "anharmonic VDSF from the modes, broadened (Eq. 6)"),
    "omega_peak": (_RATE, "position of the VDSF's peak (Eq. 7)"),
    "damping": (_RATE, "harmonic sound damping (half width, Eq. 7)"),
    "peak_weight": ("1", "weight of the Lorentzian (Eq. 7)"),
    "omega_peak_modes": (_RATE, "position of the peak, by diagonalisation"),
    "damping_modes": (_RATE, "harmonic sound damping, by diagonalisation"),
    "damping_sample": (_RATE, "harmonic sound damping of one sample"),
    "damping_modes_sample": (_RATE, "harmonic sound damping of one sample, by diagonalisation"),
    "sound_speed": ("m/s", "speed of sound"),
    "sound_speed_dispersive": ("1", "flag: too few long waves to take out the dispersion"),
    "largest_size": ("1", "atoms of the glasses behind the harmonic law"),
    "quartic_coefficient": ("ps³", "B of Eq. 10; C / crossover² of Eq. 12"),
    "crossover": (_RATE, "crossover of Eq. 12; infinite for Eq. 10"),
    "crossover_held": ("1", "flag: the data do not determine the crossover; it is as configured"),
    "crossover_low": (_RATE, "lowest crossover that the data allow"),
    "crossover_high": (_RATE, "highest crossover that the data allow"),
    "crossover_valley": ("1", "d ln B / d ln crossover along the fit's valley"),
    "law_window": (_RATE, "upper end of the harmonic law's fit"),
    "law_extrapolated": ("1", "flag: under six shells in the window, so the law is assumed"),
    "law_chi_square": ("1", "reduced chi square of the harmonic law"),
    "law_damping": (_RATE, "the fitted harmonic law (Eq. 10 or 12)"),
    "exponent": ("1", "free exponent of the harmonic damping at low frequency"),
    "exponent_window": (_RATE, "upper end of the free exponent's fit"),
    "exponent_undetermined": ("1", "flag: under six shells at low frequency"),
    "diagonalised_size": ("1", "atoms of the glasses behind A_b and kappa_D"),
    "anharmonic_coefficient": ("ps", "A_b(T) of Eq. 10"),
    "anharmonic_exponent": ("1", "free exponent of the low shells' anharmonic widths"),
    "anharmonic_unreliable": ("1", "flag: that exponent is not within 0.5 of 2"),
    # bulk and films
    "omega_min_ratio": ("1", "infrared cutoff over omega_p"),
    "eta_ratio": ("1", "broadening over omega_p"),
    "eta_fan": (_RATE, "broadening of the bulk Allen-Feldman curves"),
    "film": ("1", "index of a film that the config names"),
    "film_thickness": ("nm", "thickness of a film that the config names"),
    "kappa_bulk": (_KAPPA, "bulk conductivity with anharmonicity"),
    "kappa_bulk_harmonic": (_KAPPA, "bulk conductivity without anharmonicity"),
    "kappa_bulk_seed_error": (_KAPPA, "standard error of the diffusons over seeds and draws"),
    "kappa_bulk_fit_error": (_KAPPA, "error from the fitted speeds and damping laws"),
    "kappa_bulk_cutoff_error": (_KAPPA, "largest change when omega_p moves by 30%"),
    "kappa_film": (_KAPPA, "conductivity of a film with anharmonicity"),
    "kappa_film_harmonic": (_KAPPA, "conductivity of a film without anharmonicity"),
    "kappa_named_film": (_KAPPA, "conductivity of a named film with anharmonicity"),
    "kappa_infinite_size": (
        _KAPPA,
        "Allen-Feldman propagon conductivity at infinite size (Eq. 11)",
    ),
    "kappa_fan": (_KAPPA, "bulk Allen-Feldman conductivity at fixed broadening"),
    "kappa_cutoff": (_KAPPA, "conductivity against cutoff and broadening, with anharmonicity"),
    "kappa_cutoff_harmonic": (_KAPPA, "conductivity against cutoff and broadening (Eq. 11)"),
    "cutoff_temperature": ("K", "temperature of kappa_cutoff"),
    "propagon_share": ("1", "propagons' share of the bulk conductivity"),
    "log_levelling_thickness": ("1", "log10 of the thickness in nm that gives 95% of the bulk"),
    "table": ("1", "index of a table of measurements"),
    "measured_material": ("1", "material that was measured"),
    "measured_label": ("1", "source of the measurements"),
    "measured_thickness": ("nm", "thickness of the measured sample; infinite for bulk"),
    "measured_temperature": ("K", "temperature of the measurement"),
    "measured_kappa": (_KAPPA, "measured conductivity"),
    # claims
    "claim_material": ("1", "material that the claim is about"),
    "statement": ("1", "the paper's claim"),
    "paper": ("1", "the paper's value"),
    "ours": ("1", "our value with its standard error"),
    "criterion": ("1", "what counts as agreement"),
    "verdict": ("1", "agrees, differs, or not determined at this size"),
}

_SUFFIXES = {
    "_error": "standard error of: {}",
    "_mean": "mean over seeds of: {}",
    "_std": "standard deviation over seeds of: {}",
    "_cumulative": "{}, from the pairs of modes up to this one",
    "_propagon": "{}, part below omega_p",
    "_diffuson": "{}, part above omega_p",
}


def _meaning(name: str) -> tuple[str, str]:
    if name in _VARIABLES:
        return _VARIABLES[name]
    for suffix, template in _SUFFIXES.items():
        if name.endswith(suffix):
            units, long_name = _meaning(name.removesuffix(suffix))
            return units, template.format(long_name)
    raise KeyError(f"the variable {name!r} has no unit")


def labelled(dataset: xr.Dataset) -> xr.Dataset:
    """Give every variable its `units` and `long_name`, in place."""
    for name, variable in dataset.variables.items():
        variable.attrs["units"], variable.attrs["long_name"] = _meaning(str(name))
    return dataset
