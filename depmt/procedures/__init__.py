"""Multiple-testing procedures. They know arrays and the Correlation interface, nothing else."""
