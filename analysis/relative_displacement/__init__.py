"""The design curve of relative displacement, after Kawashima and Sato."""
