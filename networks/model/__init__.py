"""The checked pandapower net: its topology, its customers and the data of its equipment."""
