"""Takes providers' webhooks in as hints, and gives out one stream of events."""
