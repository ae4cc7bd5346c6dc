"""From single glasses to the paper's datasets and claims."""
