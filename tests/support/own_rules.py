"""The packaged rules with a user's own files over them, read as a server reads them."""

from wayside.services.rules.files import RuleFolders


def sites_with(folder):
    return RuleFolders(None, folder).rules().sites


def lines_with(folder):
    return RuleFolders(None, None, folder).rules().lines
