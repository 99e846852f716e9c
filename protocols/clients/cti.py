"""A CTI client."""

from protocols.clients.member import MemberClient
from protocols.cti import reports
from protocols.layout import Codec


class CtiClient(MemberClient[reports.Report]):
    """It only listens: iterate over it for its firms' trades."""

    @property
    def _codec(self) -> Codec[reports.Report]:
        return reports.REPORTS

    def _received(self, message: reports.Report) -> None:
        if isinstance(message, reports.OptionsDirectory):
            self.directory.add(message.option_id, message.contract, message.mpv)
        elif isinstance(message, reports.SystemEvent) and message.event_code == "S":
            self._has_directory.set()
