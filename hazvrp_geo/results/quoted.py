"""The texts of `risk_models`, which knows no messages, as messages."""

from data_pipeline.messages import Message
from risk_models.dutch_rates import DUTCH_SOURCE
from risk_models.materials import CLOUD_SOURCE, MATERIALS, TUNNEL_CODE_SOURCE
from risk_models.measures import ROUTING_REASONS
from risk_models.rates import RATES_SOURCE

_SOURCES = (
    DUTCH_SOURCE,
    CLOUD_SOURCE,
    TUNNEL_CODE_SOURCE,
    RATES_SOURCE,
    *(material.radius_source for material in MATERIALS.values()),
)
QUOTED = {text: Message("source", text) for text in _SOURCES} | {
    text: Message(code, text) for code, text in ROUTING_REASONS.items()
}
"""Each text's message. The catalogues take their entries from here."""
