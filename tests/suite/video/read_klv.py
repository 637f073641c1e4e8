"""Prints, as JSON, each MISB ST 0601 packet in a file, as PyPI's stanag4609 reads it in its strict mode."""

import datetime
import json
import sys

import stanag4609


def item(value):
    if isinstance(value, datetime.datetime):
        return value.timestamp()
    if isinstance(value, stanag4609.SpecialValue):
        return value.value
    return value if isinstance(value, int | float) else str(value)


parser = stanag4609.KLVStreamParser()
with open(sys.argv[1], "rb") as file:
    packets = [*parser.feed(file.read()), *parser.finish()]
local_sets = [stanag4609.decode_uas_local_set(packet) for packet in packets]
json.dump([{field.definition.tag: item(field.value) for field in each.fields} for each in local_sets], sys.stdout)
