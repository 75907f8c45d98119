"""The tables that a plan is given: uptake by year, costs, and a catalogue of equipment."""
