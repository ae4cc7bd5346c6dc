"""The unit and meaning of the variables of a minimum and its force constants."""

FORCE_VARIABLES = {
    "energy": ("eV", "potential energy per atom at the minimum"),
    "max_force": ("eV/Å", "largest force at the minimum"),
    "rms_displacement": ("Å", "rms displacement during the relaxation"),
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
    "sum_rule_error": ("1", "relative violation of the acoustic sum rule"),
    "symmetry_error": ("1", "relative violation of index symmetry"),
    "force_error": ("1", "relative deviation from differences of LAMMPS's forces"),
}
