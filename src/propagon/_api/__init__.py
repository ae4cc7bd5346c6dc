"""The public functions: they check their arguments and chain the stages."""
