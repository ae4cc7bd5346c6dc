"""Sound waves: the vibrational dynamical structure factor (VDSF) and what is fitted to it."""
