"""A transport network: links as a table or as lines, their nodes, and what each link measures."""
