"""The dialect as a QuickFIX data dictionary."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from protocols.fix.dialect import FIELDS, HEADER, MESSAGES, SESSION_TYPES, Part


def data_dictionary() -> str:
    root = Element("fix", type="FIX", major="4", minor="2", servicepack="0")
    _add_part(SubElement(root, "header"), HEADER)
    messages = SubElement(root, "messages")
    for code, message in MESSAGES.items():
        category = "admin" if code in SESSION_TYPES else "app"
        element = SubElement(messages, "message", name=message.name, msgtype=code, msgcat=category)
        _add_part(element, message.body)
    _add_part(SubElement(root, "trailer"), Part(required=(10,)))
    SubElement(root, "components")
    fields = SubElement(root, "fields")
    for tag, field in FIELDS.items():
        element = SubElement(fields, "field", number=str(tag), name=field.name, type=field.type)
        for value, meaning in field.meanings.items():
            SubElement(element, "value", enum=value, description=meaning)
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def _add_part(parent: Element, part: Part) -> None:
    groups = dict(part.groups)
    for tag in (*part.required, *part.ours, *part.optional):
        kind, required = "group" if tag in groups else "field", "N" if tag in part.optional else "Y"
        element = SubElement(parent, kind, name=FIELDS[tag].name, required=required)
        if tag in groups:
            _add_part(element, groups[tag])
