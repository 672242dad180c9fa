"""The links of a transport network, and the routes over them."""
