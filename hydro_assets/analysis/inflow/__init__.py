"""Reservoir inflow from the water balance: release plus the change in storage."""
