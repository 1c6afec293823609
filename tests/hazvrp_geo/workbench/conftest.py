import numpy as np
import pytest

from hazvrp_geo.workbench import tasks
from tests.hazvrp_geo.workbench.user import serving, with_settings


@pytest.fixture(autouse=True)
def _short_pause(monkeypatch):
    monkeypatch.setattr(tasks, "_PAUSE_BEFORE_FULL_RUN_S", 0.2)


@pytest.fixture
def user(tmp_path):
    with serving(tmp_path / "study") as own:
        yield own


@pytest.fixture
def bypassed(town):
    """High Street runs through the people. The Bypass is safer, and the Ring Road is longer."""
    town.way((-500, 0), (0, 0), tags={"name": "West Road"})
    town.way((0, 0), (3000, 0), (6000, 0), tags={"name": "High Street"})
    town.way((0, 0), (3000, 1400), (6000, 0), tags={"name": "Bypass"})
    town.way((0, 0), (3000, -2400), (6000, 0), tags={"name": "Ring Road"})
    town.way((6000, 0), (6500, 0), tags={"name": "East Road"})
    town.density = lambda x, y: np.where(np.hypot(x - 3000, y) < 600, 9000.0, 100.0)
    town.stop("depot", (-500, 0))
    town.stop("east", (6500, 0), name="</script><b>East")
    return town


@pytest.fixture
def draft(user, bypassed):
    dropped = user.drop(*bypassed.files().values())["draft"]
    return with_settings(dropped, capacity="10", strategies="least_risk")
