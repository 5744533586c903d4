"""Times, each beside a peer or a yardstick measured in the same run."""
