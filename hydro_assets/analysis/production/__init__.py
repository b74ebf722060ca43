"""How water and head become power, and how the water balance moves the lake."""
