"""Pricing: who pays what. One module each."""
