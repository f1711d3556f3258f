"""The app, its guards and its routes."""
