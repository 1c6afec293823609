"""The one error that users are meant to see."""


class InputError(ValueError):
    """A file or setting cannot be used. The message names the culprit and the remedy.

    Examples
    --------
    >>> from hazvrp_geo import InputError, Study
    >>> try:
    ...     Study(weight_t=0)
    ... except InputError as error:
    ...     print(error)
    weight_t (--weight-t) must be a number from 0.1 up to 500, not 0.
    """
