"""Thermal conductivity: of a finite sample, of a film, and of the bulk."""
