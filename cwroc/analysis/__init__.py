"""From draws to results: ROC curves, kappa histograms and sensitivities."""
