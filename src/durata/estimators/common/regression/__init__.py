"""Covariates as terms, and hazard ratios from any model that can be fitted to them."""
