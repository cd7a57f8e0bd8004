"""Monte-Carlo ROC studies of continuous gravitational-wave detection statistics."""
