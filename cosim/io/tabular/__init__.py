"""The stages behind `cosim.io.tables.read_table`: cells, the table among them, numbers, stamps and clocks."""
