"""The conformance suite, for a plugin's own tests.

@pytest.mark.parametrize("check", meterlab.testing.checks("my-plugin"), ids=str)
def test_conformance(check):
    check()
"""

from meterlab.testing.suite import checks

__all__ = ["checks"]
