"""The run's link to its outage screen, which is made after the run's page, or never."""

from markupsafe import Markup

UNSCREENED = Markup("<code>rhc screen</code> on this run’s folder ranks every single outage.")


def linked_to_screen(page: str, path: str) -> str:
    """A run's page, with a link in place of the advice. A user's text cannot hold that markup."""
    link = Markup('<a href="{}">The outage screen</a> ranks every single outage.').format(path)
    return page.replace(UNSCREENED, link)
