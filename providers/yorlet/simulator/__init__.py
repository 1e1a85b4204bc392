"""A simulator of Yorlet, modelled on its public documentation and never compared with the real service.

Comments mark a rule as documented, inferred (reasoned from the documentation) or our choice (it is silent).
"""

from providers.yorlet.simulator.simulator import YorletSimulator

__all__ = ["YorletSimulator"]
