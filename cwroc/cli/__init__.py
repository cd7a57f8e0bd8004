"""One thin module for each command. Heavy imports go inside, to keep --help quick."""
