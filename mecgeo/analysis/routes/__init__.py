"""A plan on its links: routes, latency and the links' loads."""
