"""What can be done to a feeder, what it costs, and the feeder once it is done."""
