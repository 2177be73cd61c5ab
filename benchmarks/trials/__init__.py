"""Yes/no, survival and count outcomes on the covariates of real trials."""
