"""Make the tables of toxic clouds, risk_models/cloud_tables.json, with the dense-gas model slabx.

python scripts/build_cloud_tables.py

For each load, release and weather, a table gives at each distance the share of people outdoors who
die on the cloud's centre line, and the share of the circle that a cloud of that strength covers.
"""

import json
from pathlib import Path

import numpy as np
from slabx.core.plume import run_dispersion
from slabx.core.source import HorizontalJet
from slabx.post.concentration import concentration_field
from slabx.submodels.atmosphere import Atmosphere
from slabx.thermo.base import LegacyThermo, Substance, water_backend

from risk_models.probits import TOXIC_PROBITS, toxic_lethality

TARGET = Path(__file__).parents[1] / "risk_models" / "cloud_tables.json"
LOAD_KG = 16_000.0
AIR_K, AIR_PA, GAS_CONSTANT = 288.0, 101_325.0, 8.314
# The roughest ground that the model was validated for. Towns are rougher, which thins a cloud.
ROUGHNESS_M = 0.1
# A burst tank is taken to empty in one minute.
BURST_S = 60.0
# Each gas, and the kg/s through a hole of 50 mm.
GASES = {
    "chlorine": (
        Substance(name="chlorine", mw=0.070906, cp_vapour=498.1, cp_liquid=926.3,
                  dh_vap=287_840.0, T_boil=239.1, rho_liquid=1574.0),
        41.0,
    ),
    "ammonia": (
        Substance(name="ammonia", mw=0.017031, cp_vapour=2045.9, cp_liquid=4611.8,
                  dh_vap=1_370_840.0, T_boil=239.7, rho_liquid=682.8),
        30.0,
    ),
}  # fmt: skip
# Pasquill's class of stability, and the wind in m/s.
WEATHERS = {"D5": ("D", 5.0), "D1.5": ("D", 1.5), "F1.5": ("F", 1.5)}
# The speed of the jet once it has flashed to the air's pressure.
JET_MPS = 30.0
DISTANCES_M = np.append(0, np.geomspace(10, 12_000, 48)).round()
# Dutch practice counts people out to where 1% die.
LEAST_LETHALITY = 0.01


def table(name: str, rate_kg_s: float, weather: str) -> dict[str, list[float]]:
    """Return the table of one release."""
    gas, (stability, wind_mps), seconds = GASES[name][0], WEATHERS[weather], LOAD_KG / rate_kg_s
    liquid = 1 - gas.cp_liquid * (AIR_K - gas.T_boil) / gas.dh_vap
    vapour_kg_m3 = AIR_PA * gas.mw / (GAS_CONSTANT * gas.T_boil)
    jet = HorizontalJet(
        substance=gas,
        rate=rate_kg_s,
        area=rate_kg_s * (1 - liquid) / vapour_kg_m3 / JET_MPS,
        duration=seconds,
        liquid_fraction=liquid,
        height=1.0,
    )
    air = Atmosphere(u_ref=wind_mps, z_ref=10, T=AIR_K, rh=70, z0=ROUGHNESS_M, stability=stability)
    path, _ = run_dispersion(jet, air, LegacyThermo(gas), water_backend(), x_max=DISTANCES_M[-1])
    field = concentration_field(path, air, z=1.0, t_avg=seconds, t_release=seconds)
    aside_m = np.append(0, np.geomspace(1, 4000, 200))
    mg_m3 = field.at_y(aside_m) * 1e6 * AIR_PA * gas.mw / (GAS_CONSTANT * AIR_K)
    minutes = np.maximum(field.t_cld, seconds) / 60
    lethality = toxic_lethality(TOXIC_PROBITS[name], mg_m3, minutes[None, :])
    centre = np.interp(DISTANCES_M, field.x, lethality[0], left=1.0, right=0.0)
    width_m = 2 * np.trapezoid(lethality, aside_m, axis=0) / np.maximum(lethality[0], 1e-12)
    half_m = np.interp(DISTANCES_M, field.x, width_m) / 2
    share = np.where(DISTANCES_M > 0, np.arctan2(half_m, DISTANCES_M) / np.pi, 1.0)
    rows = int(np.flatnonzero(centre >= LEAST_LETHALITY)[-1]) + 2
    centre[rows - 1] = 0.0
    columns = {"distance_m": DISTANCES_M, "lethality": centre, "share_of_circle": share}
    return {key: [float(f"{x:.3g}") for x in values[:rows]] for key, values in columns.items()}


def main() -> None:
    """Write one line for each table."""
    lines = []
    for name, (_, leak_kg_s) in GASES.items():
        for release, rate_kg_s in (("burst", LOAD_KG / BURST_S), ("leak", leak_kg_s)):
            for weather in WEATHERS:
                found = table(name, rate_kg_s, weather)
                lines.append(f'"{name} {release} {weather}": {json.dumps(found)}')
                half_m = np.interp(-0.5, -np.array(found["lethality"]), found["distance_m"])
                print(f"{name} {release} {weather}: {half_m:.0f}, {found['distance_m'][-1]:.0f} m")
    TARGET.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
