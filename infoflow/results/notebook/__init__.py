"""Results as static HTML, for notebooks. Text takes the colour of the theme around it."""
