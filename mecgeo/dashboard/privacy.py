"""Keeps the server from speaking to the internet."""


def stay_private() -> None:
    """Keep Streamlit from asking the internet for this machine's address.

    It does so to judge a connection from another site's page, whatever `allowedHosts` says.
    """
    from streamlit import net_util

    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
