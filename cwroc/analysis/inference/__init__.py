"""The parts of `infer`: the values of F, their likelihood, and its posterior."""
