"""From a Kafka topic to the writer, exactly once."""
