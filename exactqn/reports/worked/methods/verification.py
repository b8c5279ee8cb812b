"""A test of product form, as a derivation."""

from exactqn.model.network import Network
from exactqn.reports.worked.method import Options, Worked, worked
from exactqn.reports.worked.network import worked_model, worked_network
from exactqn.reports.worked.verdict import verdict_steps
from exactqn.verification.verdict import ProductFormVerdict


@worked.register
def _worked(verdict: ProductFormVerdict, options: Options) -> Worked:
    model, topic = verdict._subject.model, "test of product form"
    if isinstance(model, Network):
        return worked_network(model, topic, lambda _: verdict_steps(verdict), options)
    return worked_model(model, topic, verdict_steps(verdict), options)
