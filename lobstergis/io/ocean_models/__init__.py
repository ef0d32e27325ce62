"""The layouts in which ocean models come, brought to the form that `io.grids` reads."""
