"""Study files, the runner, sweeps, hosting capacity, results, reports and the command line."""
