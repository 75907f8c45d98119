"""The community's programme, its decomposition by home, and primal recovery."""
