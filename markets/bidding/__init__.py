"""The parts of iterative bidding: the coordinator's quotes, the homes' bids, and what homes learn."""
