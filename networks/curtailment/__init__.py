"""What the controls share: caps, real-time curtailment and operating envelopes."""
