"""Plans made by rules, one device after another, with no solver."""
