"""From statistics to p-values: limiting laws, two bootstraps, the verdict and the diagnosis."""
