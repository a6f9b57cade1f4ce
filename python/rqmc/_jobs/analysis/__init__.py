"""The mean, the quantiles and the Sobol' indices from one set of runs."""
