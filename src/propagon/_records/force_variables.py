"""The unit and meaning of the variables of a minimum and its force constants."""

FORCE_VARIABLES = {
    "energy": ("eV", "potential energy per atom at the minimum"),
    "max_force": ("eV/Å", "largest force at the minimum"),
    "rms_displacement": ("Å", "rms displacement during the relaxation"),
    "first_force": ("eV/Å", "rms force on an atom before the relaxation"),
    "energy_drop": ("eV", "energy per atom that the relaxation released"),
    "pressure": ("GPa", "virial pressure at the minimum"),
    "saddles_left": ("1", "saddle points that the relaxation had to leave"),
    # force constants
    "row_start": ("1", "first block of each atom's row"),
    "column": ("1", "second atom of the block"),
    "shift": ("1", "cells to the second atom's image"),
    "wrapped_position": ("Å", "position that the shifts refer to"),
    "second_order": ("eV/Å²", "second-order force constants"),
    "pair_alpha": ("eV/Å⁶", "third derivative of the pair term: factor of d d d"),
    "pair_beta": ("eV/Å⁴", "third derivative of the pair term: factor of d 1 and permutations"),
    "first_block": ("1", "block from the triplet's first atom to its second"),
    "second_block": ("1", "block from the triplet's first atom to its third"),
    "third_order": ("eV/Å³", "many-body third-order force constants"),
    "density_alpha": ("1/Å⁴", "second derivative of EAM's density: factor of d d"),
    "density_beta": ("1/Å²", "second derivative of EAM's density: factor of 1"),
    "embedding_second": ("eV", "second derivative of EAM's embedding energy"),
    "embedding_third": ("eV", "third derivative of EAM's embedding energy"),
    "sum_rule_error": ("1", "relative violation of the acoustic sum rule"),
    "symmetry_error": ("1", "relative violation of index symmetry"),
    "force_error": ("1", "relative deviation from differences of the potential's forces"),
}
