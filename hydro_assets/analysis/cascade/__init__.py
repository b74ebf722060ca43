"""Plants in series: the river between them, and a change passed down from one to the next."""
