"""Sites: bedrock, the code's soil types, and equivalent-linear soil columns."""
