"""Loading, saving and exporting, through the format plugins."""
