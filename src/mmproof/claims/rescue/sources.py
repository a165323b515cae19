"""Where thrashing protection's promises are made."""

PATCH = '"readahead: thrashing protection", Wu Fengguang, 29 October 2005'
REPAIR = "the progress stamp of rescue@repaired"
BUDGET = "the budget of rescue@budget"
