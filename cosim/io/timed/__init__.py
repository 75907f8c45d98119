"""What meter and price files share: finding the period of each value, and ordering the values into series."""
