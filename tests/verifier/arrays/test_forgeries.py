import pytest

from tests.verifier.arrays.forgeries import FORGERIES
from tests.verifier.forge import Certificate, refused


@pytest.mark.parametrize(
    ("sample", "name"), [(k, name) for k in FORGERIES for name in FORGERIES[k]]
)
def test_a_forgery_is_refused(sample, name, tmp_path):
    (spoil, status, message), c = FORGERIES[sample][name], Certificate(sample)
    spoil(c)
    with refused(status, message):
        c.audit(tmp_path)
