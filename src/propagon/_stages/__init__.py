"""The stages that one glass goes through, each from datasets to a dataset.

The workflow stores what they return; `propagon.kappa` and `propagon.damping` chain them.
"""
