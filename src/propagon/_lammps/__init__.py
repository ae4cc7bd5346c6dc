"""The only part of the package that talks to LAMMPS."""
