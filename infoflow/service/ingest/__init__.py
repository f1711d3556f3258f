"""From a request's body to the writer."""
