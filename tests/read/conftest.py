import pytest

from tests import three_ways


@pytest.fixture(params=three_ways.INTERFACES)
def fit(request, sae_command, tmp_path):
    return lambda data, **options: three_ways.fit(
        request.param, sae_command, tmp_path, data=data, **{"model": "fh"} | options
    )
