"""Talking to boards, real and virtual."""
