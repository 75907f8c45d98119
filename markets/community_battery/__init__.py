"""A battery that the coordinator runs for all homes (Hutty 2021, eqs. 11 and 12). It is always the last customer."""
