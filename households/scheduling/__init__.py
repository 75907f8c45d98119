"""How homes plan a day, by optimisation or by rules, and how they deliver it."""
