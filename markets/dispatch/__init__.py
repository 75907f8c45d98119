"""Dispatch: who decides the schedules. One module each, beside the methods that they use."""
