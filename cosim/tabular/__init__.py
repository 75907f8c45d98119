"""The stages behind `cosim.tables.read_table`: cells, the table among them, numbers, stamps and clocks."""
