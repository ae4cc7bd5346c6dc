"""What every part shares: arrays, units, errors and neighbours."""
