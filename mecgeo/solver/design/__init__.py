"""The search under rules on failures or links: it chooses a server and a backup for each cell."""
