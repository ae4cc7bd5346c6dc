"""Normal modes and their anharmonic linewidths."""
