"""The rules as the doctor's check of the contacts reads them."""

from rulebook.rules.rule_set import RuleSet
from wayside.services.rules.files import RuleFolders
from wayside.settings import Settings


def RuleFiles(settings: Settings) -> RuleSet:
    return RuleFolders.of(settings).rules(forgiving=True)
