"""What a grid model needs of a plant: for each week or month, its energy and the limits on its power."""
