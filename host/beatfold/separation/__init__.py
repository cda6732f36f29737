"""Noise removal across leads: source separation, and shrinking the average."""
