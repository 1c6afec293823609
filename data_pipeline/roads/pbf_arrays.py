"""Compiled loops that turn thousands of Protocol Buffers messages into arrays at once.

A span is a row with a start and an end in `data`. A damaged file raises IndexError or ValueError.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Octets = NDArray[np.uint8]
Spans = NDArray[np.int64]

_LONGEST_VARINT = 10


@njit(cache=True, nogil=True, boundscheck=True)
def _varint(data: Octets, position: int) -> tuple[int, int]:
    value = shift = 0
    while data[position] > 127:
        value |= int(np.int64(data[position] & 127)) << shift
        position += 1
        shift += 7
    return value | int(np.int64(data[position])) << shift, position + 1


@njit(cache=True, nogil=True)
def _field(data: Octets, position: int) -> tuple[int, int, int]:
    """Return the number, start and end of the field at a position."""
    key, start = _varint(data, position)
    value, end = _varint(data, start)
    if key & 7 == 0:
        return key >> 3, start, end
    if key & 7 != 2 or not 0 <= value <= len(data) - end:
        raise ValueError("a block is incomplete")
    return key >> 3, end, end + value


@njit(cache=True, nogil=True)
def field_spans(data: Octets, start: int, end: int) -> Spans:
    """Return the span of each field of one message."""
    # A field takes at least two bytes.
    spans, count = np.empty(((end - start) // 2 + 1, 2), np.int64), 0
    while start < end:
        _, spans[count, 0], start = _field(data, start)
        spans[count, 1] = start
        count += 1
    return spans[:count]


@njit(cache=True, nogil=True)
def numbers_in(data: Octets, messages: Spans, number: int) -> tuple[NDArray[np.int64], Spans]:
    """Return the numbers in one field of each message, end to end, and the message of each."""
    size = 0
    for message in range(len(messages)):
        size += messages[message, 1] - messages[message, 0]
    values, owner, count = np.empty(size, np.int64), np.empty(size, np.int64), 0
    for message in range(len(messages)):
        end = messages[message, 0]
        while end < messages[message, 1]:
            found, position, end = _field(data, end)
            if end > messages[message, 1]:
                raise ValueError("a block is incomplete")
            while found == number and position < end:
                values[count], position = _varint(data, position)
                owner[count] = message
                count += 1
    return values[:count], owner[:count]


@njit(cache=True, nogil=True)
def summed(steps: NDArray[np.int64], owner: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the numbers that each message stores as signed steps from the one before."""
    values, total = np.empty(len(steps), np.int64), 0
    for index in range(len(steps)):
        if index and owner[index] != owner[index - 1]:
            total = 0
        total += (steps[index] >> 1) ^ -(steps[index] & 1)
        values[index] = total
    return values


@njit(cache=True, nogil=True)
def as_varints(values: NDArray[np.int64]) -> Octets:
    """Return numbers that are not negative, with seven bits to the byte."""
    octets, count = np.empty(_LONGEST_VARINT * len(values), np.uint8), 0
    for index in range(len(values)):
        value = values[index]
        while value > 127:
            octets[count] = value & 127 | 128
            value >>= 7
            count += 1
        octets[count] = value
        count += 1
    return octets[:count]
