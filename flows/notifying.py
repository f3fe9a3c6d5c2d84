"""Telling recipients of a QC problem once, and of a rig's trouble at once, through Prefect's notification blocks."""

from .runtime import prefect_settings  # noqa: F401  # isort: skip

import hashlib
import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from prefect.blocks.core import Block
from prefect.blocks.notifications import AppriseNotificationBlock, CustomWebhookNotificationBlock
from pydantic import SecretStr

from ..analysis.qc.campaign import Alarm, Campaign
from ..lab_config import InputError
from ..lab_config.lab import Recipient
from ..store.atomic import lock_for, write_text

#: A message lists this many problems; the report has them all.
MOST_LINES = 20


class Email(AppriseNotificationBlock):
    """E-mail over SMTP, to an Apprise `mailto://` or `mailtos://` address."""


def _expanded(text: str) -> str:
    def value(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise InputError(f"notify: the environment has no {match[1]}. Set it before starting acoustolab.")
        return os.environ[match[1]]

    return re.sub(r"\$\{(\w+)\}", value, text)


def _as_plain_text(address: str) -> str:
    """By default Apprise sends the text as HTML, in which its lines would run together and a name could be a tag."""
    return address if re.search(r"[?&]format=", address) else f"{address}{'&' if '?' in address else '?'}format=text"


def notification_block(recipient: Recipient) -> Any:
    """Addresses may hold passwords, so these blocks are never saved to the server."""
    if recipient.webhook:
        return CustomWebhookNotificationBlock(
            name="acoustolab",
            url=_expanded(recipient.webhook),
            json_data={"text": "{{subject}}\n{{body}}"},
            headers=None,
            cookies=None,
        )
    if recipient.email:
        return Email(url=SecretStr(_as_plain_text(_expanded(recipient.email))))
    try:
        return Block.load(str(recipient.block))
    except ValueError:
        raise InputError(f'notify: the Prefect server has no block "{recipient.block}". Save it there first.') from None


def rig_alert(recipients: tuple[Recipient, ...], run: str, folder: Path) -> Callable[[str, str], None]:
    """A function that sends an event's kind and text to each recipient. A faulty entry is refused now."""
    blocks = [notification_block(recipient) for recipient in recipients]

    def alert(kind: str, text: str) -> None:
        faults = []
        for number, block in enumerate(blocks, 1):
            try:
                with block.raise_on_failure():
                    block.notify(f"{text}\nFolder: {folder.resolve()}", f"acoustolab, {run}: {kind}")
            except Exception as error:  # Its message may show a password.
                faults.append(f"recipient {number} ({type(error).__name__})")
        if faults:
            raise ConnectionError(f"could not notify {', '.join(faults)}. Check `notify` in the rig file.")

    return alert


def _line(alarm: Alarm) -> str:
    return f"{alarm.experiment}{f' on {alarm.rig}' if alarm.rig else ''}, {alarm.check}: {alarm.text} {alarm.advice}"


def notify(campaign: Campaign, recipients: tuple[Recipient, ...], folder: Path, only_urgent: bool = False) -> None:
    """Send what each recipient has not yet been sent. A message that fails is tried again at the next run."""
    failing = {alarm.key: alarm for alarm in campaign.failing}
    path, faults = folder / ".notified.json", []
    with lock_for(path):
        heard = json.loads(path.read_bytes()) if path.exists() else {}
        for number, recipient in enumerate(recipients, 1):
            who = hashlib.sha256(recipient.model_dump_json(exclude_none=True).encode()).hexdigest()
            known = set(heard.get(who, ()))
            news = [alarm for key, alarm in failing.items() if key not in known and (alarm.urgent or not only_urgent)]
            lines = [_line(alarm) for alarm in news]
            try:
                if lines:
                    block = notification_block(recipient)
                    with block.raise_on_failure():
                        subject = f"acoustolab QC: {len(lines)} new problem{'s' if len(lines) > 1 else ''}"
                        subject = f"URGENT, {news[0].check}. {subject}" if news[0].urgent else subject
                        block.notify("\n".join([*lines[:MOST_LINES], f"Report: {folder / 'qc.html'}"]), subject)
                heard[who] = [key for key, alarm in failing.items() if key in known or alarm in news]
                write_text(path, json.dumps(heard))
            except Exception as error:  # Each service fails in its own way, and its message may show a password.
                faults.append(f"recipient {number} ({type(error).__name__})")
    if faults:
        raise ConnectionError(f"could not notify {', '.join(faults)}. Check `notify` in the lab file.")
