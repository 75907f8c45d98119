"""The circuit, the engines that solve it, its sensitivities and inverter curves."""
