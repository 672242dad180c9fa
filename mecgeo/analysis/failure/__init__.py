"""What happens to a plan when a server fails or a link is cut."""
