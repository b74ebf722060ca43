"""The parts of the corrected-inflow stage that know about fleet files and tables."""
