"""Plans a study, and computes its cube on a cluster."""
