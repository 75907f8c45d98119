"""Dispatch: who decides the schedules. One module each."""
