"""Living on a machine: files, checkpoints, cores, memory and progress."""
