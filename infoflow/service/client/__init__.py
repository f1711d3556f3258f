"""The client. It needs nothing of the server."""
