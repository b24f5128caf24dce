"""Whose a proposal is. A visitor has no account, so their browser's session remembers theirs."""

from flask import session

from portal.registry.review import decisions
from portal.registry.review.proposals import Proposal
from portal.views.core.context import current_actor, current_node

_KEY = "suggestions"
_MOST_REMEMBERED = 20


def remember_suggestion(proposal_id: str) -> None:
    session[_KEY] = [*session.get(_KEY, []), proposal_id][-_MOST_REMEMBERED:]


def is_mine(proposal: Proposal) -> bool:
    return proposal.is_by(current_actor(), is_visitors_own=proposal.id in session.get(_KEY, ()))


def withdraw_mine(proposal: Proposal) -> None:
    decisions.withdraw(current_node(), current_actor(), proposal, is_visitors_own=is_mine(proposal))
