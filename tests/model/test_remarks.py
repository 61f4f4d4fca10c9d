import copy
import json
import pickle

import pytest

from shm_sim.model.remarks import Remark


@pytest.mark.parametrize(
    "travel", [copy.deepcopy, lambda value: str(ValueError(value)), lambda value: pickle.loads(pickle.dumps(value))]
)
def test_a_remark_keeps_its_parts_between_processes(travel):
    remark = travel(Remark("GR.BFO..BHZ", "it is clipped"))
    assert (remark.subject, remark.statement) == ("GR.BFO..BHZ", "it is clipped")
    assert json.dumps(remark) == '"GR.BFO..BHZ: it is clipped"'
