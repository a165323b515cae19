"""Random testing: state machines over a model's actions, and edge values for function claims."""

from mmproof.engines.hypothesis.search import Budget, check, check_function, check_model

__all__ = ["Budget", "check", "check_function", "check_model"]
