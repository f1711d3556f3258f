"""One graph spread over shards. docs/deployment.md explains regions, holes and rounds."""
