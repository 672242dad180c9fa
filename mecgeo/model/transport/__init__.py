"""The links that distances follow: routes along them, and the routes that a failure leaves."""
