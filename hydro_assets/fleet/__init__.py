"""The fleet file, quantities and units. Imports neither NumPy nor pandas, so that it loads at once."""
