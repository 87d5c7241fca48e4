"""What every stage shares: the samples, the design, results, errors and limits."""
