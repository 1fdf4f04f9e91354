"""What users call beside the solvers: files, comparisons, drawings and the propagation check."""
