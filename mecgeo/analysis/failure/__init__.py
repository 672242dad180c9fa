"""What happens to a plan when a server, a building or a link is lost."""
