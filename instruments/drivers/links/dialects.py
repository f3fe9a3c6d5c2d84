"""Telling an instrument's family from its identity. One maker's families differ in their commands."""

import re
from dataclasses import dataclass
from typing import Generic, TypeVar

from ....lab_config import InputError
from ....lab_config.errors import suggestion
from ....lab_config.rig import Device
from ....lab_config.schema import Schema
from ...interfaces import Refusal
from .scpi import ScpiInstrument


@dataclass(frozen=True)
class Dialect:
    """The models that share their commands. A driver's subclass adds what sets them apart."""

    name: str
    #: For the manual: the models in words, and where the commands come from.
    models: str
    source: str
    #: Matches the model field of `*IDN?`, in capitals and without spaces or hyphens.
    pattern: str


class DialectOptions(Schema):
    dialect: str | None = None
    """Which family's commands to use, for a model that the driver does not know."""


Spoken = TypeVar("Spoken", bound=Dialect)


class Polyglot(ScpiInstrument, Generic[Spoken]):
    """An instrument that is asked once who it is, and from then on addressed in its family's dialect."""

    dialects: tuple[Spoken, ...]

    def __init__(self, device: Device, options: DialectOptions) -> None:
        super().__init__(device)
        named = {dialect.name: dialect for dialect in self.dialects}
        told = (options.dialect or "").strip().lower()
        if told and told not in named:
            raise InputError(
                f'rig file, options of "{device.driver}": there is no dialect "{options.dialect}". '
                f"{suggestion(told, named)}"
            )
        self._dialect = named.get(told)

    def dialect(self) -> Spoken:
        if self._dialect is None:
            self._dialect = self._recognise(super().identify())
        return self._dialect

    def _recognise(self, identity: str) -> Spoken:
        fields = identity.split(",")
        model = fields[min(1, len(fields) - 1)].strip()
        for dialect in self.dialects:
            if re.fullmatch(dialect.pattern, re.sub(r"[\s-]", "", model.upper())):
                return dialect
        raise Refusal(
            f'{self.name} is a "{model[:40]}", which this driver does not know. If it takes the commands of '
            f"{' or '.join(dialect.name for dialect in self.dialects)}, give that as the option `dialect`, and run "
            "`acoustolab doctor --conformance`."
        )

    def identify(self) -> str:
        return f"{super().identify()} (dialect {self.dialect().name})"
