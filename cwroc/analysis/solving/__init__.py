"""What `sensitivity` and `scan` share: a question, the trials that it takes, and the answers."""
