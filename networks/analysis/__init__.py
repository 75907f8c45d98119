"""A feeder studied on its own: inspection, and the power flow of a table of loads."""
