"""Missing values: the imputers, EM, and standard errors by multiple imputation."""
