"""A sentence for the user that keeps its code and its values, so that no code reads its words."""

from collections.abc import Iterable
from typing import Any


class Message(str):
    """Reads as its English text. `template` is that text with a field for each of the `values`.

    >>> message = Message("few_hours", "Only {hours} hours are valid.", hours=3)
    >>> message, message.code, message.values
    ('Only 3 hours are valid.', 'few_hours', {'hours': 3})
    """

    code: str
    template: str
    values: dict[str, Any]

    def __new__(cls, code: str, template: str, /, **values: Any) -> "Message":
        """Fill in the template."""
        message = super().__new__(cls, template.format(**values))
        message.code, message.template, message.values = code, template, values
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.code, self.template), self.values

    def replacing(self, old: str, new: str) -> "Message":
        """Return the message with some text replaced in its values."""
        values = dict(self.values)
        for name, value in values.items():
            if old in str(value):
                is_message = isinstance(value, Message)
                values[name] = (
                    value.replacing(old, new) if is_message else str(value).replace(old, new)
                )
        return Message(self.code, self.template, **values)

    def to_plain(self) -> dict[str, Any]:
        """Return the message as JSON holds it."""
        values = {name: _plain(value) for name, value in self.values.items()}
        return {"code": self.code, "template": self.template, "values": values}

    @classmethod
    def from_plain(cls, stored: dict[str, Any]) -> "Message":
        """Return the message that `to_plain` stored."""
        values = {
            name: cls.from_plain(value) if isinstance(value, dict) else value
            for name, value in stored["values"].items()
        }
        return cls(stored["code"], stored["template"], **values)


def _plain(value: Any) -> Any:
    if isinstance(value, Message):
        return value.to_plain()
    value = value.item() if hasattr(value, "item") else value
    return value if isinstance(value, int | float) else str(value)


def stored(messages: Iterable[str]) -> list[Any]:
    """Return some messages as JSON holds them."""
    return list(map(_plain, messages))


def restored(items: Iterable[Any]) -> list[str]:
    """Return the messages that `stored` gave. Earlier releases stored their text alone."""
    return [Message.from_plain(item) if isinstance(item, dict) else item for item in items]
