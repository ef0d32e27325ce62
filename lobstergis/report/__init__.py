"""Maps, figures and the HTML report."""
