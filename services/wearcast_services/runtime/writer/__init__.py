"""The one writer of a shard: it takes events in, and assesses the assets that changed."""
