"""Claims about a function: one query covers every argument."""

from mmproof.claims.domains import arguments_of
from mmproof.claims.language import Claim
from mmproof.engines.job import Finding, Verdict, refutation, vacuous
from mmproof.engines.z3.executor import Executor
from mmproof.engines.z3.inputs import arbitrary_arguments, solved_arguments
from mmproof.engines.z3.outcomes import truth_outcomes
from mmproof.engines.z3.solver import OUT_OF_TIME, Answer, Solver, Status
from mmproof.policies.base import Policy
from mmproof.traces.trace import Trace

_BOUNDS = "all arguments in their declared ranges, at the kernel's word size"


def check_function(claim: Claim, policy: type[Policy], solver: Solver) -> Finding:
    executor = Executor([policy, claim.function])
    parameters = arguments_of(claim.function)
    arguments = arbitrary_arguments(parameters, "argument")
    found = truth_outcomes(executor, claim.function, policy(), *arguments)

    is_ruled_out = claim.compares and solver.rules_out_relaxed(found.failing, claim.id)
    answer = Answer(Status.UNSAT, {}) if is_ruled_out else solver.ask(found.failing, claim.id)
    if answer.status is Status.SAT:
        few = arbitrary_arguments(parameters, "argument", small=True)
        failing = truth_outcomes(executor, claim.function, policy(), *few).failing
        small = solver.ask(failing, f"{claim.id} small", tries=1)
        values = (small if small.status is Status.SAT else answer).values
        trace = Trace(claim, policy, solved_arguments(parameters, "argument", values))
        return refutation(trace, "a counterexample, at the kernel's word size")
    if answer.status is Status.UNKNOWN:
        return Finding(claim, Verdict.UNKNOWN, OUT_OF_TIME)

    for number, (condition, description) in enumerate(found.refusals):
        if solver.ask(condition, f"{claim.id} refusal {number}").status is not Status.UNSAT:
            return Finding(claim, Verdict.UNKNOWN, description)

    witness = solver.ask(found.returning, f"{claim.id} witness").status
    if witness is Status.UNSAT:
        return vacuous(claim, "in the declared ranges")
    if witness is Status.UNKNOWN:
        return Finding(claim, Verdict.UNKNOWN, f"{OUT_OF_TIME} looking for a case that it covers")
    return Finding(claim, Verdict.PROVED, _BOUNDS)
