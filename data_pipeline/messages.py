"""A sentence for the user that keeps its code and its values, so that it can be translated."""

from collections.abc import Iterable
from datetime import date
from string import Formatter
from typing import Any


class Message(str):
    """Reads as its English text. `template` is that text with a field for each of the `values`.

    A second template is the plural, and the value `count` chooses between the two `forms`. A value
    is a number, a date, a name, or another message, and never a piece of English.

    >>> message = Message("few_hours", "Only {hours} hours are valid.", hours=3)
    >>> message, message.code, message.values
    ('Only 3 hours are valid.', 'few_hours', {'hours': 3})
    >>> Message("hidden", "{count} row is hidden.", "{count} rows are hidden.", count=2)
    '2 rows are hidden.'
    """

    code: str
    template: str
    forms: tuple[str, ...]
    values: dict[str, Any]

    def __new__(cls, code: str, template: str, plural: str = "", /, **values: Any) -> "Message":
        """Fill in the template."""
        forms = (template, plural) if plural else (template,)
        template = plural if plural and values["count"] != 1 else template
        message = super().__new__(cls, template.format(**values))
        message.code, message.template, message.values = code, template, values
        message.forms = forms
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str, ...], dict[str, Any]]:
        return (self.code, *self.forms), self.values

    def replacing(self, old: str, new: str) -> "Message":
        """Return the message with some text replaced in its values."""
        values = dict(self.values)
        for name, value in values.items():
            if old in str(value):
                is_message = isinstance(value, Message)
                values[name] = (
                    value.replacing(old, new) if is_message else str(value).replace(old, new)
                )
        return Message(self.code, *self.forms, **values)

    def to_plain(self) -> dict[str, Any]:
        """Return the message as JSON holds it."""
        values = {name: _plain(value) for name, value in self.values.items()}
        forms = {"forms": list(self.forms)} if len(self.forms) > 1 else {}
        return {"code": self.code, "template": self.template, "values": values, **forms}

    @classmethod
    def from_plain(cls, stored: dict[str, Any]) -> "Message":
        """Return the message that `to_plain` stored."""
        forms = stored.get("forms", [stored["template"]])
        fields = (field for form in forms for _, field, _, _ in Formatter().parse(form))
        specs = (spec for form in forms for _, _, spec, _ in Formatter().parse(form))
        # Results get passed around, and a field such as {name.__class__} reads the program's own.
        if not all(field is None or field.isidentifier() for field in fields) or any(
            "{" in spec for spec in specs if spec
        ):
            raise ValueError("a message's template has a field that is not a plain name")
        values = {name: _restored(value) for name, value in stored["values"].items()}
        return cls(stored["code"], *forms, **values)


def joined(items: Iterable[Any], separator: str = ", ") -> Message:
    """Return names or messages in a row, each of which can still be translated.

    >>> joined(["A 5", Message("unnamed_road", "Unnamed road")], "; ")
    'A 5; Unnamed road'
    """
    values = {f"item{number}": item for number, item in enumerate(items)}
    return Message("list", separator.join(f"{{{name}}}" for name in values), **values)


def all_of(items: Iterable[Any]) -> Message:
    """Return names or messages as a list that ends with "and".

    >>> all_of(["petrol", "diesel", "LPG"])
    'petrol, diesel and LPG'
    """
    *first, last = items
    if not first:
        return joined([last])
    return Message("all_of", "{first} and {last}", first=joined(first), last=last)


def _plain(value: Any) -> Any:
    if isinstance(value, Message):
        return value.to_plain()
    if type(value) is date:
        return {"date": value.isoformat()}
    value = value.item() if hasattr(value, "item") else value
    return value if isinstance(value, int | float) else str(value)


def _restored(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return date.fromisoformat(value["date"]) if "date" in value else Message.from_plain(value)


def stored(messages: Iterable[str]) -> list[Any]:
    """Return some messages as JSON holds them."""
    return list(map(_plain, messages))


def restored(items: Iterable[Any]) -> list[str]:
    """Return the messages that `stored` gave. Earlier releases stored their text alone."""
    return list(map(_restored, items))
