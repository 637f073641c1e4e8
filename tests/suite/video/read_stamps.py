"""Prints, as JSON, the MISB ST 0604 time stamps in a raw H.264 stream, in microseconds, as stanag4609 reads them."""

import json
import sys

import stanag4609

H264 = 0x1B

parser = stanag4609.VideoTimestampStreamParser(H264)
with open(sys.argv[1], "rb") as file:
    stamps = [*parser.feed(file.read()), *parser.finish()]
json.dump([stamp.value for stamp in stamps], sys.stdout)
