"""ChirpStack's messages, which come as protobuf or as its JSON form."""

from typing import Any

from google.protobuf import json_format
from google.protobuf.message import DecodeError


def parse(message: Any, payload: bytes) -> Any:
    """No message of theirs has a field 15 that is a group, so none begins with a brace."""
    try:
        if payload.startswith(b"{"):
            return json_format.Parse(payload, message, ignore_unknown_fields=True)
        message.ParseFromString(payload)
    except (json_format.Error, DecodeError) as error:
        raise ValueError(str(error)) from None
    return message


def dump(message: Any, as_json: bool) -> bytes:
    if as_json:
        return str(json_format.MessageToJson(message, indent=None)).encode()
    return bytes(message.SerializeToString())
