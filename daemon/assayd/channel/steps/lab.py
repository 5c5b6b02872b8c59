"""What the lab's values so far say of a new result."""

from assayd.channel.lab_evidence import LabSummary
from assayd.channel.steps.draft import Draft


def learn_from_lab(draft: Draft, lab: LabSummary) -> Draft:
    return draft
