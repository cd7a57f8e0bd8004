"""From draws to results: ROC curves, sensitivities, scans, kappa histograms and posteriors."""
