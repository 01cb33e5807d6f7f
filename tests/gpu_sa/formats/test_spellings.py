"""However a day is written, it is the same instance, or a refusal that names the column."""

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from gpu_sa import InputError, read
from tests.support import spellings

OPTIONS = {"capacity": 20, "max_payload": "5.1kg", "trucks": 3}


def meaning(instance):
    """What the plan rests on, by the role of the columns that say it."""
    return {
        "window": np.append(instance.windows, instance.day_start or -1),
        "load": instance.loads / instance.capacity,
        "weight": (instance.loads if instance.weights is None else instance.weights)
        / instance.max_payload,
        "service": instance.truck_service,
        "drone": instance.eligible,
    }


@pytest.mark.sweep
@settings(max_examples=1200)
@given(spellings.days(), st.sampled_from(spellings.LAYOUTS), st.data())
def test_no_spelling_gives_another_day(tmp_path_factory, stops, layout, data):
    columns, titles = data.draw(spellings.spelt(stops))
    source = spellings.saved(columns, layout, tmp_path_factory.getbasetemp() / "day")
    expected = meaning(read(spellings.clean(stops), **OPTIONS))
    try:
        instance = read(source, **OPTIONS)
    except InputError as error:
        event("refused")
        assert any(title in str(error) for own in titles.values() for title in own)  # noqa: PT017
        return
    event("the same")
    wrong = [r for r, values in meaning(instance).items() if not np.allclose(values, expected[r])]
    assert (wrong, instance.warnings) == ([], ()), columns
    assert instance.names == tuple(stop.name for stop in stops)
