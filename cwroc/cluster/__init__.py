"""Job files for Slurm and HTCondor."""
