"""Design spectra from building codes and from users' tables."""
